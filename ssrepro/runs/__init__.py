"""From cells to batches, through a pool or a cluster, into the store."""
