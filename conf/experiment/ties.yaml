# @package _global_
# Table 8: each plan is scored again under 20 tie-breaks. The report adds the 60 draws on Fig. 1, and Table 1.
name: ties
parts:
  ties:
    time_limit: 100
    instances:
      certified: {benchmark: [1, 4, 7, 10, 13, 16]}
    arms:
      milp-da: {method: milp-da, engine: cbc, options: {alternatives: 60, selection_share: 0.1}}
      best: {method: best, engine: auto, time_limit: 10}
