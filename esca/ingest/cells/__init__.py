"""Parse the text of a cell or header: numbers, times, words and labels."""
