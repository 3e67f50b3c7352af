"""Which column holds what, judged by its name and its values together."""
