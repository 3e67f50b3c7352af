"""From chosen columns to what they say of each vehicle: where, how charged, in what state."""
