"""Keeping an eye on a city: what is due, whether a run would work, and whom to tell."""
