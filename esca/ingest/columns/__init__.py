"""Schema matching: decide which column holds which field, by its name and its values."""
