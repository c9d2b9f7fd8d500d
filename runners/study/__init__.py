"""The study's tables and statistics, worked out from a sweep's record."""
