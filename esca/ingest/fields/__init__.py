"""Which column is which, and one parser for each kind of cell."""
