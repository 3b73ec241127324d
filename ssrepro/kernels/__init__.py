"""Compiling and caching, vector maths, random streams, and the bridge to Python. It knows no method."""
