"""The commands that call a running zone: `ride` and `fleet`."""
