"""The methods of Masoud et al., Sustainability 15(3) 1869, 2023, as baselines."""
