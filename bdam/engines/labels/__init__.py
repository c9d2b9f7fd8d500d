"""The label engine, for large budgets on networks with a narrow frontier. docs/labels.md gives the whole argument.

A certificate rests on `acyclic`, `model`, `prices`, `moves`, `dominance` and `search`, which count in whole numbers.
`flow` proves a first bound of its own. The other modules only choose what to try, so they cannot make a bound false.
"""
