# @package _global_
parts:
  small:
    time_limit: 60
    instances:
      grids: {benchmark: 1}
    arms:
      exact: {method: anchor, engine: highs, threads: 1}
      swarm: {method: issod, options: {evaluations: 200, rule: corridor}}
      first: {method: mine.first_edge}
      broken: {method: mine.broken}
mlflow: {enabled: false}
