"""What the optimiser is asked and what it answers, and the rules between the two. No numba, and no I/O."""
