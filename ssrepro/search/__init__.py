"""What `minimize`, `Optimizer` and `anneal` share: the ledger of trials, evaluation and checkpoints."""
