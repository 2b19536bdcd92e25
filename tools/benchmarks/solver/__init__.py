"""The optimiser beside other methods, and beside itself with parts left out."""
