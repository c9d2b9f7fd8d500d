# @package _global_
# Tables 3 and 5, worked out again from the paper's printed Table 4. Nothing is solved.
name: published
parts:
  published: {}
