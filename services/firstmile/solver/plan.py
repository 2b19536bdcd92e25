"""A plan: an ordered list of stops for each vehicle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

HUB = "@hub"
"""The stop between two trips: everyone alights, the vehicle dwells, and its seats are free again."""

Route = tuple[str, ...]
"""Rider ids in pickup order, with `HUB` between trips. The last drive to the hub is implied."""


@dataclass(frozen=True, slots=True)
class Plan:
    routes: Mapping[str, Route] = field(default_factory=dict)  # by vehicle id; a missing route is empty
    unserved: tuple[str, ...] = ()
