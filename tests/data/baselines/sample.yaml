functions: [Branin, Hartman3]
iterations_per_dimension: 300
runs: 60
methods: [SA: {step: 0.05}, SS]
