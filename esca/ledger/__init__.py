"""The ledger: which stops were promised to whom, how each ended, and what it pays."""
