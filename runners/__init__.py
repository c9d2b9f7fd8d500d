"""Sweeps: expand jobs, schedule them, record them and report on them."""
