# @package _global_
# Tables 3 and 7: certificates and times, on the paper's solver and on ours, and iSSOD's gap to them.
name: anchors
parts:
  anchors:
    time_limit: 100
    instances:
      three-rows: {benchmark: 1-9}
      five-rows: {benchmark: 10-18}
      larger: {benchmark: [19, 22, 25, 28, 31, 34]}
    arms:
      cbc: {method: anchor, engine: cbc}
      auto: {method: anchor, engine: auto}
      issod: {method: issod, seeds: 30}
