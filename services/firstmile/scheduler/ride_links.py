"""Each ride's link. It is worked out from one stored secret, so a ride needs no field for it."""

from dataclasses import dataclass, field

from firstmile.access.page_links import rider_link
from firstmile.dispatch.ride import Ride, RideState

LINK_KEY = "link_key"  # its name among the zone's notes


@dataclass(frozen=True, slots=True)
class RideLinks:
    console_url: str
    key: bytes = field(repr=False)

    def of(self, ride: Ride) -> str:
        has_none = not ride.id or ride.state is RideState.REFUSED
        return "" if has_none else rider_link(self.console_url, ride.id, ride.requested_at, self.key)
