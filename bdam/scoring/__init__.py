"""The one referee: shortest paths, the corridor, and supply."""
