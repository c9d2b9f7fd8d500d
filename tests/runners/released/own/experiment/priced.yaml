# @package _global_
parts:
  small:
    instances:
      grids: {benchmark: 1}
    arms:
      exact: {method: anchor, engine: labels, threads: 1, options: {save_prices: true}}
mlflow: {enabled: false}
