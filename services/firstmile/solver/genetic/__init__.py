"""The search, as numba kernels. Their cache is keyed on the contents of this folder."""
