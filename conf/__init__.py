"""Hydra configuration for the sweeps."""
