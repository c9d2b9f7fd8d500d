"""Checking a proof file from the instance alone. docs/proofs.md has the format, and why each check is sound."""
