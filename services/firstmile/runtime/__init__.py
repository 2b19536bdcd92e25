"""What every service needs: settings, logging, metrics, MQTT and gRPC plumbing."""
