"""A zone's road network: places on it, and the quickest drives between them."""
