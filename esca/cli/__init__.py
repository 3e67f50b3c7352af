"""Every command that needs no Prefect. Each imports what it needs when it runs, to start quickly."""
