"""Fetch bytes from files, globs, S3 and HTTP."""
