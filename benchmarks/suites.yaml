# `adaptive` beside its rivals, on instances and a suite that it was not tuned on.
functions:
  - {suite: bbob, dimensions: [2, 5, 10], instances: [71, 72, 73, 74, 75]}
  - {suite: cec2017, dimensions: [10, 30]}
iterations_per_dimension: [30, 300, 2000]
runs: 1
history: false
methods:
  - adaptive: {m: 8}  # As in minimize.
  - dual_annealing
  - differential_evolution
  - CMA-ES: {solver: solvers.py:cma_es}
  - ARRDE: {solver: solvers.py:arrde}
