"""Annealing for states that are any Python object. It is plain Python, and needs no numba."""
