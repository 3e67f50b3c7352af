"""The folder and S3 implementations of `Store`."""
