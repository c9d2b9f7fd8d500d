"""Instances, plans, certificates and results: frozen, and checked on creation."""
