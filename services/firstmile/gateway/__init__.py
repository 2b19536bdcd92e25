"""The gateway: vehicles' MQTT messages in, a gRPC stream to the scheduler, routes back out."""
