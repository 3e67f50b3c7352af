"""What one text means: a number, a time, a word, a label."""
