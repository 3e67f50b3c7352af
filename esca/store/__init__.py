"""Where runs are kept: a folder or a bucket, its layout, its history and its pruning."""
