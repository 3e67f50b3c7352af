"""Who was promised what, and what became of it."""
