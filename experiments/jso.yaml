# minionpy's jSO against the figures of the CEC 2017 competition. It needs the extra ssrepro[cec].
functions: [{suite: cec2017, dimensions: 10}]
iterations_per_dimension: 10000
runs: 51
methods: [jSO: {solver: jso.py:search}]
published: {file: jso-10d.csv, source: "Brest, Maučec and Bošković (2017)"}
