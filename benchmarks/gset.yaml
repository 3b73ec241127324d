# IsingSampler's three methods on Gset. Ten graphs take about 7 minutes on two cores.
functions: [{instances: ../instances/gset/G*.txt, format: maxcut, best_known: best-known.csv}]
seconds: 5
runs: 5
methods:
  - Ising SA: {sampler: "ssrepro:IsingSampler", options: {num_reads: 32}}
  - Ising population: {sampler: "ssrepro:IsingSampler", options: {method: population_annealing, num_reads: 32}}
  - Ising hybrid: {sampler: "ssrepro:IsingSampler", options: {method: hybrid}}
