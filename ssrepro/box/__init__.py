"""`minimize` and `Optimizer`: searches in a box, with the conventions of scipy.optimize."""
