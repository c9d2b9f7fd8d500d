# @package _global_
# The paper's Section 6: iSSOD beside a genetic algorithm, annealing and random search, on equal terms.
name: baselines
parts:
  baselines:
    instances:
      five-rows: {fitted: 10-18}
    arms:
      genetic: {method: genetic, seeds: 30}
      annealing: {method: annealing, seeds: 30}
      issod: {method: issod, seeds: 30, options: {rule: corridor}}
      random: {method: random, seeds: 30}
