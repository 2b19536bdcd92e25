"""Li and Lim's pickup and delivery instances, read as they are published."""

from typing import NamedTuple

import numpy as np

from firstmile.geo import Point
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle, Weights

SCALE = 1000  # their times and distances are fractions, and ours whole numbers


class Task(NamedTuple):
    number: int
    x: int
    y: int
    demand: int
    earliest: int
    latest: int
    service: int
    pickup: int
    delivery: int

    @property
    def end(self):
        return RideEnd(self.number, SCALE * self.earliest, SCALE * self.latest, SCALE * self.service)


def read_instance(path, vehicles):
    """With a fleet of that size. Times are rounded down, so that every published plan stays valid."""
    head, *lines = (line.split() for line in path.read_text().splitlines() if line.strip())
    tasks = [Task(*map(int, line)) for line in lines]
    depot, spots = tasks[0], np.array([complex(task.x, task.y) for task in tasks])
    apart = SCALE * np.abs(spots[:, None] - spots)
    return Snapshot(
        places=tuple(Point(task.y / SCALE, task.x / SCALE) for task in tasks),
        vehicles=tuple(
            SnapshotVehicle(f"v{k}", 0, int(head[1]), end_place=0, end_by_s=SCALE * depot.latest)
            for k in range(vehicles)
        ),
        rides=tuple(SnapshotRide(f"r{t.number}", t.demand, t.end, tasks[t.delivery].end) for t in tasks if t.delivery),
        time_s=np.floor(apart).astype(np.int32),
        distance_m=np.rint(apart).astype(np.int32),
        name=path.stem,
        weights=Weights(travel_s=0, distance_m=1),
    )
