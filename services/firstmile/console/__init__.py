"""The live map: a web page, and the small server that turns its requests into calls of the gRPC API."""
