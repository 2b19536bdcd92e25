"""Live drive times from Google's Routes API (computeRouteMatrix), within a daily budget."""

import http.client
import json
import logging
import math
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from firstmile.geo import Point

log = logging.getLogger(__name__)

ROUND_S = 300  # one call in this time stays far below the 3,000 elements that Google allows in a minute
# Without `status` in the mask, an element that failed looks like one that did not.
_FIELD_MASK = "originIndex,destinationIndex,status,condition,duration,distanceMeters"
_LONGEST_PAUSE_S = 3600
_LARGEST_ANSWER_BYTES = 2_000_000


def monthly_cost_usd(daily_elements: int) -> int:
    """At the list price of Compute Route Matrix Pro: 5,000 free, $10 a thousand up to 100,000, and then $8 or less."""
    elements = 30 * daily_elements
    return round(0.010 * max(0, min(elements, 100_000) - 5000) + 0.008 * max(0, elements - 100_000))


class Waypoint(NamedTuple):
    point: Point
    heading_deg: float


class MatrixElement(NamedTuple):
    origin: int
    destination: int
    seconds: float
    metres: float


@dataclass
class DailyUsage:
    day: int = 0  # the ordinal of the local date
    elements: int = 0


class GoogleRoutes:
    """Blocks while it asks. A failure is logged, gives no element, and makes the pause before the next call longer."""

    def __init__(self, api_key: str, daily_elements: int, optimal: bool, url: str, timeout_s: float = 10) -> None:
        self.usage = DailyUsage()
        self._api_key = api_key.strip()
        self._daily_elements = daily_elements
        self._preference, self._most_elements = ("TRAFFIC_AWARE_OPTIMAL", 100) if optimal else ("TRAFFIC_AWARE", 625)
        self._url = url
        self._timeout_s = timeout_s
        self._next_call = -math.inf
        self._pause_s: float = ROUND_S

    def allowance(self, now: datetime) -> int:
        """The elements that a call may have now: an even share of what is left of today's budget."""
        if now.timestamp() < self._next_call:
            return 0
        rounds_left = math.ceil((24 * 60 - now.hour * 60 - now.minute) * 60 / ROUND_S)
        return max(0, min(self._most_elements, math.ceil((self._daily_elements - self._spent(now)) / rounds_left)))

    def ask(self, origins: Sequence[Waypoint], destinations: Sequence[Waypoint], now: datetime) -> list[MatrixElement]:
        """The elements that have a route."""
        count = len(origins) * len(destinations)
        if not 0 < count <= self.allowance(now):
            return []
        # Counted first: a call that times out may still be billed.
        self.usage = DailyUsage(now.toordinal(), self._spent(now) + count)
        wait_s = 0.0
        try:
            answer = self._post(origins, destinations)
            self._pause_s, self._next_call = ROUND_S, now.timestamp() + ROUND_S
            return [found for item in answer if (found := _element(item, len(origins), len(destinations)))]
        except urllib.error.HTTPError as error:
            with error:
                cause, wait_s = f"HTTP {error.code}", _retry_after_s(error.headers.get("Retry-After", ""))
        except (OSError, ValueError, RecursionError, http.client.HTTPException) as error:
            cause = type(error).__name__  # its text could quote the key
        self._pause_s = min(max(2 * self._pause_s, wait_s), _LONGEST_PAUSE_S)
        self._next_call = now.timestamp() + self._pause_s
        log.warning("Google Routes failed (%s); using our own times for %d s", cause, self._pause_s)
        return []

    def _spent(self, now: datetime) -> int:
        return self.usage.elements if self.usage.day >= now.toordinal() else 0

    def _post(self, origins: Sequence[Waypoint], destinations: Sequence[Waypoint]) -> list[Any]:
        body = {
            "origins": [_waypoint(origin) for origin in origins],
            "destinations": [_waypoint(destination) for destination in destinations],
            "travelMode": "DRIVE",
            "routingPreference": self._preference,
        }
        headers = {"Content-Type": "application/json", "X-Goog-FieldMask": _FIELD_MASK}
        request = urllib.request.Request(self._url, json.dumps(body).encode(), headers)
        request.add_unredirected_header("X-Goog-Api-Key", self._api_key)
        deadline, text = time.monotonic() + self._timeout_s, b""
        with urllib.request.urlopen(request, timeout=self._timeout_s) as response:
            while chunk := response.read1(65_536):
                text += chunk
                if time.monotonic() > deadline or len(text) > _LARGEST_ANSWER_BYTES:
                    raise TimeoutError
        answer = json.loads(text)
        if not isinstance(answer, list):
            raise ValueError("not a list of elements")
        return answer


def _waypoint(waypoint: Waypoint) -> dict[str, Any]:
    position = {"latitude": round(waypoint.point.lat, 6), "longitude": round(waypoint.point.lon, 6)}
    return {"waypoint": {"location": {"latLng": position, "heading": round(waypoint.heading_deg) % 360}}}


def _element(item: Any, origins: int, destinations: int) -> MatrixElement | None:
    """Elements come in any order, and their JSON may leave out a number that is zero."""
    try:
        if item.get("status", {}).get("code") or item.get("condition") != "ROUTE_EXISTS":
            return None
        origin, destination = int(item.get("originIndex", 0)), int(item.get("destinationIndex", 0))
        seconds, metres = float(item["duration"].removesuffix("s")), float(item.get("distanceMeters", 0))
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        return None
    valid = 0 <= origin < origins and 0 <= destination < destinations and 0 < seconds < math.inf
    return MatrixElement(origin, destination, seconds, metres) if valid else None


def _retry_after_s(header: str) -> float:
    return float(header) if header.isdecimal() else 0
