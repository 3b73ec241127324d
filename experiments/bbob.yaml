# COCO's 24 BBOB functions, on instances that adaptive was not tuned on. It needs the extra ssrepro[bbob].
functions:
  - {suite: bbob, dimensions: [2, 5, 10], instances: [71, 72, 73, 74, 75]}
iterations_per_dimension: 2000
runs: 1
methods:
  - adaptive: {m: 8}  # As in minimize.
  - dual_annealing
  - differential_evolution
