"""Where bytes come from: files, globs, S3 and HTTP."""
