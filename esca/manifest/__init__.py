"""The manifest: its model, its assembly, its check and its tables."""
