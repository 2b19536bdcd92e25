"""A zone's rules: commands and a time in, changes out, and no I/O. Times are seconds since the epoch."""
