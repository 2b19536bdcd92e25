"""Becoming a zone's only writer, and committing its changes before anyone hears of them."""
