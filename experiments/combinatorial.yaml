# The paper's question on the problems that it names: which way of running ten chains does best?
# The moves are compiled. It takes a few minutes.
functions:
  - name: Tour
    objective: combinatorial.py:length
    start: combinatorial.py:cities
    move: combinatorial.py:two_opt
    apply: combinatorial.py:reverse
  - {instances: small/placement36.dat, format: qaplib}
  - {instances: small/torus400.txt, format: maxcut}
methods:
  - SA
  - SS
  - SS: {sort: swap, sort_period: [1, 10000]}
  - independent
  - interacting: {period: 10000}
  - parallel_tempering
  - population_annealing
iterations_per_dimension: [300000, 1000000, 3000000, 10000000]
budget: total
runs: 4
