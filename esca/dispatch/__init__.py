"""A city's run from config to store, step by step, without Prefect. flows/ wires the steps."""
