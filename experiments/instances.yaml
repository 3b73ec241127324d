# Two annealers by the clock, on a small generated tour, assignment and cut. It takes about a minute.
# The best known values are the best that we have found.
functions:
  - {instances: small/cities100.tsp, format: tsplib, best_known: small/best.csv}
  - {instances: small/placement36.dat, format: qaplib, best_known: small/best.csv}
  - {instances: small/torus400.txt, format: maxcut, best_known: small/best.csv}
seconds: [0.03, 0.1, 0.3]
runs: 10
methods: [SA, population_annealing]
