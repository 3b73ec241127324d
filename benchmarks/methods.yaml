# Which method of `anneal` to pick, on instances that none was tuned on. About 4 minutes on two cores.
functions:
  - instances: [../instances/tsplib/ch150.tsp, ../instances/tsplib/pcb442.tsp]
    format: tsplib
    best_known: best-known.csv
  - instances: [../instances/gset/G11.txt, ../instances/gset/G14.txt, ../instances/gset/G22.txt]
    format: maxcut
    best_known: best-known.csv
  - {instances: ../instances/qaplib/tai25a.dat, format: qaplib, best_known: best-known.csv}
seconds: [0.2, 2]
runs: 5
methods: [SA, population_annealing, parallel_tempering, independent, SS]
