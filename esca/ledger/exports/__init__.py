"""What exports show of a scooter: which one it is, and what has become of it."""
