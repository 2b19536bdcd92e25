"""A seeded fault simulation of dispatch and the store."""
