"""The label engine, for large budgets on networks with a narrow frontier. docs/labels.md gives the whole argument.

Every bound comes from `core`. `pricing` solves the linear programs, and `strategy` chooses what to try.
"""
