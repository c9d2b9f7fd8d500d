"""Timing bdam's engines beside CBC and HiGHS: `python -m runners.benchmark --help`."""
