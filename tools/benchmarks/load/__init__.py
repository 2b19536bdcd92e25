"""A whole zone under load."""
