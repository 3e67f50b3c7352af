"""One reader for each file format. Readers of tables return a `Grid`."""
