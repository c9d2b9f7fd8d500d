"""Shortest-path network interdiction, with certificates. The names below are the public interface."""

from bdam.errors import InputError
from bdam.methods.solve import solve
from bdam.model.grids import grid
from bdam.model.plan import Plan
from bdam.scoring.referee import evaluate

__all__ = ["InputError", "Plan", "evaluate", "grid", "solve"]
