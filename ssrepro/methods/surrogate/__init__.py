"""`surrogate`: a search for slow functions, which fits models to all that it has evaluated. It is ours.

Start reading at search.py, which decides where the next point comes from.

    search.py         The initial design, the turns of the searches below, and the restarts.
    trust_region.py   The local search: its centre, its radius, its shape and its next point.
    local_model.py    Its model, a Gaussian process whose kernel is mostly a polynomial.
    transforms.py     The transforms of the costs and constraints that the model fits.
    subproblem.py     Minimising the model within the region.
    neighbours.py     Short local searches with another value of an integer or a choice.
    global_search.py  DYCORS: random candidates, ranked by a radial basis function and by their distance.
    domain.py         The unit cube, with its integers, choices and cheap constraints.

The state depends only on what was told, and a proposal's random numbers only on its number. So a search
is resumed by telling it the stored points, on any machine, though the last bits of LAPACK differ.

The constants were tuned on instances 1 to 5 of the BBOB benchmark, and those of neighbours.py on two
problems of benchmarks/mixed.py. n is the number of variables.
"""

REVISION = 2  # Raise it when a change moves the points, so that a results folder never mixes their runs.
