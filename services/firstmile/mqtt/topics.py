"""A zone's MQTT topics."""

from dataclasses import dataclass

from firstmile.ids import check_id


@dataclass(frozen=True, slots=True)
class Topics:
    """Without an id, each method gives the filter for all of them."""

    zone: str

    def telemetry(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "telemetry")

    def events(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "events")

    def status(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "status")

    def route(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "route")

    def eta(self, ride_id: str | None = None) -> str:
        return self._topic("rides", ride_id, "eta")

    def _topic(self, kind: str, id: str | None, leaf: str) -> str:
        return f"firstmile/v1/{self.zone}/{kind}/{'+' if id is None else check_id(id, 'an id')}/{leaf}"
