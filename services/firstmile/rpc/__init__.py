"""gRPC servers and channels, with TLS, roles, limits and metrics."""
