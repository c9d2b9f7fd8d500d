"""Pictures of plans and curves. matplotlib is imported here alone."""
