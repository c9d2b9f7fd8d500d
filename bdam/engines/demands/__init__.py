"""The demand engine: branch and bound over a pool of routes for each pair. See docs/demands.md."""
