"""The HTML page of a simulated day."""
