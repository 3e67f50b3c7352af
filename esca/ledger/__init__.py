"""Who was promised what, what became of it, and what it pays."""
