"""The dispatcher's desk, the driver's page and the rider's page, and the server that acts for them.

It uses only the public gRPC API and MQTT, so it is also an example for an app of one's own.
"""
