"""Storage of runs in a folder or an S3 bucket: layout, publishing, reading and pruning."""
