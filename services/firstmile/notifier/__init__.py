"""The notifier: follows the event log, and pushes each ride's state and ETA by gRPC stream and MQTT."""
