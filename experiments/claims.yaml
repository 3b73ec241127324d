# The runs behind claims 1 to 4 and 7, under the literal, the swapped and the likely reading.
functions: all
iterations_per_dimension: [1000, 10000, 100000]
runs: 256
seed: 2007
methods:
  - SS: {m: [10, 100]}
  - SS: {N: [3, 5]}
  - SS: {direction: cold_to_hot}
  - SA
  - independent
  - interacting

  # The swapped reading changes only SS, so it shares the three entries above.
  - SS: {sort: swap, m: [10, 100]}
  - SS: {sort: swap, N: [3, 5]}
  - SS: {sort: swap, direction: cold_to_hot}

  - SS: &likely_SS {sort: swap, step: 0.005, points: walk, delta: moves, score: last}
  - SS: {<<: *likely_SS, m: 100}
  - SS: {<<: *likely_SS, N: [3, 5]}
  - SS: {<<: *likely_SS, direction: cold_to_hot}
  - SA: &likely_SA {start: centre, step: 0.005, points: walk, delta: moves, score: last}
  # These chains all have one temperature, so the chain with the lowest final cost is scored.
  - independent: {<<: *likely_SA, score: final}
  - interacting: {<<: *likely_SA, score: final}
