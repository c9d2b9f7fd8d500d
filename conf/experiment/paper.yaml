# @package _global_
# The whole study at the paper's protocol: CBC, 900 s, anchors solo and iSSOD fanned out. Try dry_run=true first.
defaults: [anchors, comparison, frontier, ties, repair, published, _self_]
name: paper
parts:
  anchors:
    time_limit: 900
    instances:
      larger: {benchmark: 19-36}
  comparison:
    time_limit: 900
    instances:
      incumbent: {benchmark: 19-36}
    arms:
      best: {time_limit: 900}
  frontier:  # Table 6 has 120 s, and 900 s for its last row
    instances:
      scan: {frontier: [3x6, 5x10, 6x9, 7x14, 8x12]}
      last: {frontier: 10x15}
    arms:
      cbc: {method: anchor, engine: cbc, groups: scan}
      cbc-long: {method: anchor, engine: cbc, groups: last, time_limit: 900}
  ties:
    time_limit: 900
    arms:
      best: {time_limit: 900}
  repair:
    time_limit: 900
