"""Checking a result with demands: its figures, and its bound by a search or from a proof."""
