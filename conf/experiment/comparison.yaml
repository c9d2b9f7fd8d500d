# @package _global_
# Tables 4 and 5 and Section 5.5: the paper's MILP-DA, and our best method, against 30 runs of iSSOD an instance.
# `issod-corridor` optimises the rule that all arms are judged by, and `issod` the single path, as published.
# The time limits suit a laptop. The experiment `paper` has the paper's own, and its larger tier.
name: comparison
parts:
  comparison:
    time_limit: 100
    instances:
      certified: {benchmark: 1-18}
    arms:
      milp-da: {method: milp-da, engine: cbc, options: {alternatives: 60, selection_share: 0.1}}
      best: {method: best, engine: auto, time_limit: 10}
      issod-corridor: {method: issod, seeds: 30, options: {rule: corridor}}
      issod: {method: issod, seeds: 30}
