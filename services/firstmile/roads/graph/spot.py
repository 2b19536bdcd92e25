"""A place on the road."""

from typing import NamedTuple

from firstmile.geo import Point


class Spot(NamedTuple):
    """A place on a directed edge. Only `point` means anything outside the `Roads` that made it."""

    edge: int
    offset_mm: int  # from the start of the edge
    point: Point
