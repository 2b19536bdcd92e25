"""The gateway's metrics."""

from prometheus_client import Counter, Histogram

from firstmile.gateway.skipped import SkipReason
from firstmile.processes.monitoring import LATENCY_BUCKETS, new_registry


class GatewayMetrics:
    def __init__(self, zone: str) -> None:
        self.registry = new_registry()

        def counter(name: str, meaning: str, label: str) -> Counter:
            return Counter(f"firstmile_{name}", meaning, ["zone", label], registry=self.registry)

        def latency(name: str, meaning: str) -> Histogram:
            family = Histogram(f"firstmile_{name}", meaning, ["zone"], buckets=LATENCY_BUCKETS, registry=self.registry)
            return family.labels(zone)

        received = counter("messages_received_total", "MQTT messages from vehicles", "kind")
        self.telemetry = received.labels(zone, "telemetry")  # a tracker's messages count as this
        self.received = {"events": received.labels(zone, "event"), "status": received.labels(zone, "status")}
        skipped = counter("messages_skipped_total", "Messages that were not used", "reason")
        self.skipped = {reason: skipped.labels(zone, reason) for reason in SkipReason}
        self.telemetry_age = latency("telemetry_age_seconds", "From a fix's own time until the gateway has it")
        self.route_publish = latency("route_publish_seconds", "From a change of route until the broker has it")
