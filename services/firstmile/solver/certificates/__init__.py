"""Lower bounds and proofs of optimality, for the paper's model."""
