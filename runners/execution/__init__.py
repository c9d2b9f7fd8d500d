"""Making runs: `schedule` places them, `driver` talks to Ray, and `supervisor` holds each to its limits."""
