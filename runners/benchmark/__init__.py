"""Timing bdam's engines beside other free solvers: `python -m runners.benchmark --help`."""
