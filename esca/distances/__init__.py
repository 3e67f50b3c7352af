"""Metres and seconds between points: straight lines, or streets."""
