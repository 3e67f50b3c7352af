"""The web pages of chargers and the dispatcher. The store is their only state."""
