"""The annealer's moves, and the edits and measures that they share."""
