"""The lower bound: prices on whole tours where they are short, and on walks or legs elsewhere."""
