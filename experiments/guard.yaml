# Many short runs of the paper's cells, in which `ssrepro check` sees small faults in seconds.
functions: all
m: [10, 100]
iterations_per_dimension: 1000
runs: 1000
