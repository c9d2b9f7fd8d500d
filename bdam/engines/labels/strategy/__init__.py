"""What to try next. No bound rests on it, and its numbers are in `tuning`."""
