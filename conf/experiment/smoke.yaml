# @package _global_
# Every part of the study and every method, on a few small grids, in about a minute.
defaults: [anchors, comparison, frontier, ties, repair, published, _self_]
name: smoke
time_limit: 5
seeds: 3
parts:
  anchors:
    instances:
      three-rows: {benchmark: 1-4}
      five-rows: null
      larger: null
  comparison:
    instances:
      certified: {benchmark: 1-4}
  frontier:
    instances:
      scan: {frontier: 3x6}
  ties:
    instances:
      certified: {benchmark: [1, 4]}
