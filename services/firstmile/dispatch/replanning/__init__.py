"""Snapshots for the optimiser, and putting its plans in force."""
