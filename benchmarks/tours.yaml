# `anneal` with compiled moves, beside simanneal in Python, for the same time.
functions:
  - instances: [../instances/tsplib/berlin52.tsp, ../instances/tsplib/st70.tsp, ../instances/tsplib/kroA100.tsp]
    format: tsplib
    best_known: best-known.csv
seconds: 0.5
runs: 20
methods: [SA, simanneal: {solver: solvers.py:simanneal_tour}]
