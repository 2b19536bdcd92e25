"""A zone's rides, vehicles and event log in SQLite or PostgreSQL. Synchronous, and free of gRPC."""
