"""The commands that call a running zone: `ride`, `fleet` and `totals`."""
