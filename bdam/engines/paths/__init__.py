"""The path engine, for small budgets on large sparse networks. docs/engines.md gives the argument."""
