"""The lower bound: column generation on the set-partitioning LP."""
