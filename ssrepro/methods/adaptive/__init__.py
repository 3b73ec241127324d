"""`adaptive`: our method, not the paper's. docs/python.md describes it.

It reads costs only through ranks and ratios of differences, and the box only as the unit cube, so
shifting or scaling either changes nothing. Its constants were chosen on the paper's nine functions
and on BBOB instances 1 to 5.
"""
