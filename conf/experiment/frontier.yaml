# @package _global_
# Table 6: the sizes at which the paper's solver stops certifying. `add_engine=cbc` runs that solver beside ours.
name: frontier
parts:
  frontier:
    time_limit: 120
    instances:
      scan: {frontier: [3x6, 5x10, 6x9, 7x14, 8x12, 10x15]}
    arms:
      anchor: {method: anchor, engine: auto}
