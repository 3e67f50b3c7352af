"""What leaves a run: the manifest, tour sheets, the map, and the store that holds them."""
