"""Annealing for states that are any Python object. It is plain Python, and compiles nothing."""
