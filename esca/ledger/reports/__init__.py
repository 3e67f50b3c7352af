"""What chargers say: which reports are new, what they name, and what follows."""
