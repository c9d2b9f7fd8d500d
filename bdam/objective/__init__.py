"""The full objective F: searching for plans, and bounding it. docs/objective.md gives the argument."""
