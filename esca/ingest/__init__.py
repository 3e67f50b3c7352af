"""Read input files into typed tables: `formats` parses them, and `columns` identifies columns."""
