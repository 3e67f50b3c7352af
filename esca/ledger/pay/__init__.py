"""Rates, the table of outcomes, what it pays, and the dispatcher's rulings on it."""
