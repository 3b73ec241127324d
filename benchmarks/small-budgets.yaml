# `surrogate` beside the usual choices for a slow function. It was tuned on BBOB's instances 1 to 5.
functions:
  - {suite: bbob, dimensions: 2, instances: [71, 72, 73, 74]}
  - {suite: bbob, dimensions: 5, instances: [71, 72]}
  - {suite: bbob, dimensions: 10, instances: 71}
  - {suite: cec2017, dimensions: 10}
iterations_per_dimension: [10, 20, 50]
runs: 1
methods:
  - surrogate
  - adaptive: {m: 8}
  - COBYQA: {solver: solvers.py:cobyqa}
  - dlib: {solver: solvers.py:dlib_search}
  - DYCORS: {solver: solvers.py:dycors}
  - TPE: {solver: solvers.py:tpe}
