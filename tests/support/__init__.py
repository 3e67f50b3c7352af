"""What several test files need: made-up cities, exhaustive search, and real servers."""
