"""The checker for a bound on F. Read `ground`, `closure` and then `stairs`. docs/objective.md explains the idea."""
