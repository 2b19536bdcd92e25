"""The size of a fleet's largest vehicle, which decides the roads that the zone may use."""

from typing import NamedTuple


class VehicleSize(NamedTuple):
    height_m: float = 2.5
    width_m: float = 2.0
    weight_t: float = 3.0


MINIBUS = VehicleSize()
