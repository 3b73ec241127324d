"""`anneal`: simulated annealing and its relatives, for states of any kind.

A call goes through these files:

    anneal.py       reads the arguments, and looks up the method in `methods.py`.
    starts.py       sets up a `Search`, which is all that the search holds.
    call.py         resumes it from a checkpoint, runs the main loop, and checks the result.
    loop.py         is the main loop: explore, exchange, adapt, report, save.
    explorer.py     cuts the moves into short jobs.
    inner_loop.py   does one job, by calling the Metropolis step in `metropolis.py`.

`workers` changes only where the jobs run (`workers.py`). `checkpoint` adds the resuming, and a snapshot after
some of the jobs (`checkpoint.py`). A *plain* move returns a new state, and an *incremental* one a change,
which `apply` makes.

There are three units of work. In a *round*, each chain makes one move. A *period* is the rounds between two
exchanges of states. A *stage* is about a hundredth of the search, with one temperature for each chain.
"""
