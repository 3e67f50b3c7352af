"""Evidence from exports: identify each tracked scooter, and infer what became of it."""
