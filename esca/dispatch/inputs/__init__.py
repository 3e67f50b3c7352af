"""The first half of a run: reading everything that the plan will depend on."""
