"""Bytes to typed tables: one reader for each format, and one normaliser for all."""
