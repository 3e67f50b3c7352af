"""The JSON Schemas and table contracts, as files that the wheel carries."""
