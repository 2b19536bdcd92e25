"""The optimiser: a snapshot in, a plan out. Times are whole seconds and distances whole metres."""
