"""The scheduler's gRPC services: requests are checked and translated here, and decided elsewhere."""
