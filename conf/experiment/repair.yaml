# @package _global_
# Table 2: MILP-DA's repair, traced on instances whose every optimum of H leaves a ward unsupplied.
name: repair
parts:
  repair:
    time_limit: 100
    instances:
      blocked: {examples: repair, benchmark: 1}
    arms:
      milp-da: {method: milp-da, engine: cbc, options: {alternatives: 60, selection_share: 0.1}}
