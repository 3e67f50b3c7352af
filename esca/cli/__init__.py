"""Every command that needs no Prefect. Each imports late, so that all start quickly."""
