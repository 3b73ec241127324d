"""`anneal`: annealing for states that are any Python object. Start reading at `loop.py`."""
