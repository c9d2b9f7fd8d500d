"""Checking a result file again. Nothing here imports the referee, a method or an engine, nor any compiled code.

From the model it takes the parsed fields of an instance alone. Every rule and tolerance is stated afresh.
"""
