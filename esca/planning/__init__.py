"""From typed tables to a plan: selection, zones, distances, promises and the rounds of search."""
