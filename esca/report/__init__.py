"""`esca report`: a period's figures for a manager, from the store alone."""
