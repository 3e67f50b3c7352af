"""The Prefect server that esca starts where the user has none."""
