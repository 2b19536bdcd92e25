"""A plan: an ordered list of stops for each vehicle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Route = tuple[str, ...]
"""Stops in order. "+ID" picks the ride up, and "-ID" drops it off."""


@dataclass(frozen=True, slots=True)
class Plan:
    routes: Mapping[str, Route] = field(default_factory=dict)  # by vehicle id; a missing route is empty
    unserved: tuple[str, ...] = ()  # ride ids


def pickup(ride_id: str) -> str:
    return "+" + ride_id


def dropoff(ride_id: str) -> str:
    return "-" + ride_id


def is_pickup(stop: str) -> bool:
    return stop.startswith("+")


def ride_of(stop: str) -> str:
    return stop[1:]
