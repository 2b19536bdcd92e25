"""Streets that a minibus can drive, places on them, and the time from one place to another."""
