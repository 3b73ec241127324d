"""`anneal`: simulated annealing and its relatives, for states of any kind.

A call goes from `anneal.py`, which reads the arguments, to `starts.py`, which sets up a `Search`, and then to
the main loop in `loop.py`. That loop has `explorer.py` move the chains, which `inner_loop.py` hands to the
Metropolis step in `metropolis.py`. `workers` changes only where the inner loop runs (`workers.py`), and
`checkpoint` only adds the last line of the main loop (`checkpoint.py`).

There are three units of work. In a *round*, each chain makes one move. A *period* is the rounds between two
exchanges of states. A *stage* is about a hundredth of the search, with one temperature for each chain.
"""
