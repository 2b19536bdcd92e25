"""A simulated week through dispatch and an SQLite store, with the memory and the database's size after each day."""

import tempfile
from contextlib import closing
from pathlib import Path

import psutil

from firstmile.dispatch.rules import Rules
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.retention import Retention
from firstmile.scheduler.store.store import Store, WriteBatch
from firstmile.simulation.day import DaySimulation
from firstmile.simulation.scenario import Mix, draw_demand, draw_fleet
from firstmile.simulation.world import World

START = 1_767_571_200  # a Monday, 00:00 UTC
VEHICLES, REQUESTS_PER_HOUR = 3, 20


def main():
    roads = load_roads(None, None)
    world = World(roads, RoadTimes(roads), Rules())
    demand = draw_demand(roads, START, 7 * 24 * 60, REQUESTS_PER_HOUR, 0, Mix(from_hub=0.4, between=0.2, ahead=0.5))
    week = DaySimulation(world, draw_fleet(roads, world.rules, VEHICLES, 0), demand, incidents=True)
    with tempfile.TemporaryDirectory() as folder, closing(Store.open(Database(Path(folder) / "z.db"), "zone")) as store:
        store.try_to_lead()
        print("day  rides  memory MB  database MB")
        for day in range(1, 8):
            while week.now < START + day * 86400:
                batch = WriteBatch()
                for _ in range(60):  # fewer commits store the same rows
                    changes = week.step()
                    batch.add(changes.rides, changes.vehicles).runs.update(changes.runs)
                store.commit(batch)
                while store.forget_some(week.now, Retention()):
                    pass
            stored = sum(file.stat().st_size for file in Path(folder).iterdir())
            memory = psutil.Process().memory_info().rss
            print(f"{day:3}  {len(week.rides):5}  {memory / 1e6:9.1f}  {stored / 1e6:11.1f}", flush=True)
            week.rides.clear()  # the simulator's own record


if __name__ == "__main__":
    main()
