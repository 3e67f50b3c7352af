"""One reader for each format. Each gives a grid of text."""
