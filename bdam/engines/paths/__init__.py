"""The path engine, for small budgets on large sparse networks. docs/paths.md gives the argument."""
