"""The link to the broker, a zone's topics, and who may use them."""
