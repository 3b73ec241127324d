"""Standard instances: cuts as in Gset, tours as in TSPLIB, and assignments as in QAPLIB.

Only `moves.py` imports a compiler, so an experiment can be read without one.
"""

REVISION = 1  # Raise this when a move or a cost changes, so that stored runs are not mixed with new ones.
