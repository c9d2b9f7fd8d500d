"""What to try next. Nothing here can make a bound false: it can only make the core slow to find one."""
