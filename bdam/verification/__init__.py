"""Checking a result file again. Nothing here imports the referee, a method or an engine.

From the model it takes the parsed fields of an instance alone. Every rule and tolerance is stated afresh. Only the
checkers in `proofs` are compiled, and they are loaded only for a proof.
"""
