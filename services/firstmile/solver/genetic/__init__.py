"""The memetic algorithm. docs/optimiser.md describes it."""
