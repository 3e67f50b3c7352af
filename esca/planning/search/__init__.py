"""The city-wide search: a first allocation, rounds of parts, and a rescue."""
