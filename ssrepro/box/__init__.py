"""This folder holds `minimize` and `Optimizer`, which search in a box with the conventions of scipy.optimize.

Start reading at box_run.py, which puts these parts together:

    options.py, space.py    The arguments, and the user's variables.
    box.py, anytime.py      What a method's points become: scaled, projected onto equalities, or left out.
    policies.py             The loops that have those points evaluated, in batches or at any time.
    evaluation.py           How the function is called: in turn, at once, in workers or through a map.
    ledger.py               The numbered trials and their costs.
    checkpoint.py           The file of those trials. identity.py tells whether it is from this problem.
    verify.py               Whether earlier costs are those of this function.
"""
