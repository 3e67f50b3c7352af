"""From low scooters and free chargers to a plan."""
