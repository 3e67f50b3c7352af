"""The morning: which hub each scooter that a charger holds is taken to."""
