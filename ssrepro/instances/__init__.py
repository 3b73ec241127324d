"""Standard instances: cuts as in Gset, tours as in TSPLIB, and assignments as in QAPLIB.

Only `moves.py` imports a compiler, so an experiment can be read without one.
"""
