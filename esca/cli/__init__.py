"""The commands that need no Prefect. They import lazily, to keep start-up fast."""
