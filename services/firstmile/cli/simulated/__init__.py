"""The commands that play a scenario: `demo` and `simulate`."""
