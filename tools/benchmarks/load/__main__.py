"""Load a whole zone through its real broker and processes, with requests sent on schedule whatever the replies do.

python -m tools.benchmarks.load small large rush takeover --map datasets/manhattan.osm.pbf --hub 40.7527,-73.9772

small     20 vehicles and 150 waiting, with the GA at work half of the time
large     200 vehicles and 1,500 waiting, then 20 vehicles fall silent, and then restarts
desk      `large`, with the desk open in Chromium
city      1,000 vehicles, each with a fix every 5 s, and ten bookings a second
ahead     100 vehicles and two bookings a second, before and after 10,000 rides are booked ahead, and then restarts
rush      200 vehicles and an empty start, without cancellations: how much of the GA's saving is kept
takeover  `small` on PostgreSQL with a standby, whose leader is frozen and then killed

In `small` and `large` riders accept an hour's delay, and a random one cancels whenever too many are waiting.
"""

import argparse
import asyncio
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from firstmile.client import AsyncClient
from firstmile.files.values import parse_point
from firstmile.local.zone import LocalZone
from firstmile.roads.load import load_roads
from firstmile.settings.schema import load_settings
from tests.brokers import Broker
from tests.databases import PostgreSQL
from tests.support import free_port
from tools.benchmarks.load.desk import frame_gaps
from tools.benchmarks.load.traffic import Fleet, Riders, SchedulerLog, scrape


class Scenario(NamedTuple):
    vehicles: int
    waiting: int | None  # none: as many as come
    interval_s: float
    seconds: float
    rate: float = 5  # bookings a second
    fix_every_s: float = 1


SCENARIOS = {
    "small": Scenario(20, 150, interval_s=4, seconds=120),
    "large": Scenario(200, 1500, interval_s=30, seconds=120),
    "desk": Scenario(200, 1500, interval_s=30, seconds=30),
    "city": Scenario(1000, None, interval_s=30, seconds=120, rate=10, fix_every_s=5),
    "ahead": Scenario(100, 100, interval_s=30, seconds=45, rate=2),
    "rush": Scenario(200, None, interval_s=30, seconds=150),
    "takeover": Scenario(20, 150, interval_s=30, seconds=0),
}
# Under the default limit these fleets refuse long before so many people wait, so riders here are more patient.
PATIENT = {"min_slack_s": 3600, "max_wait_s": 0, "max_arrival_slip_s": 0}


def spread(seconds):
    if not seconds:
        return None
    p50, p99, most = np.percentile(seconds, [50, 99, 100]) * 1000
    return {"count": len(seconds), "p50_ms": round(p50, 1), "p99_ms": round(p99, 1), "max_ms": round(most, 1)}


def processes_of(zone):
    scheduler = psutil.Process(zone.children.pid("scheduler"))
    others = {name: psutil.Process(zone.children.pid(name)) for name in ("gateway", "notifier")}
    return {"scheduler": [scheduler], "workers": scheduler.children(recursive=True)} | {
        n: [p] for n, p in others.items()
    }


def cpu_seconds(groups):
    return {name: sum(sum(process.cpu_times()[:2]) for process in group) for name, group in groups.items()}


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


async def measure(zone, riders, fleet, log, seconds, rate):
    groups = processes_of(zone)
    before, cpu_before, began = scrape(zone.settings), cpu_seconds(groups), time.time()
    await riders.run(seconds, rate)
    after, cpu_after, took_s = scrape(zone.settings), cpu_seconds(groups), time.time() - began

    def rise(series):
        return after[series] - before[series]

    seated = [booking for booking in riders.bookings if booking.accepted and booking.id not in log.searched]
    searched = [booking for booking in riders.bookings if booking.id in log.searched]
    found_s, kept_s = (rise(f"plan_gain_seconds_total {stage}") for stage in ("found", "kept"))
    return {
        "waiting": {"least": min(riders.counts), "most": max(riders.counts)},
        "refused": sum(not booking.accepted for booking in riders.bookings),
        "create_by_insertion": spread([booking.took_s for booking in seated]),
        "the_same_while_planning": spread([each.took_s for each in seated if log.was_planning(each.due)]),
        "create_with_a_search": spread([booking.took_s for booking in searched]),
        "create_any_answer": spread([booking.took_s for booking in riders.bookings]),
        "bare_grpc_call": spread(riders.bare_calls),
        "fix_to_rider": spread(riders.eta_delays(fleet.fix_times())),
        "plans": {source: rise(f"plans_total {source}") for source in ("ga", "fallback", "present")},
        "deadline_misses": rise("ga_deadline_misses_total"),
        "longest_planning_s": round(max((end - start for start, end in log.plans if end > began), default=0), 2),
        "saving": {"found_s": found_s, "kept_s": kept_s, "share": round(kept_s / found_s, 3) if found_s else None},
        "log_entries_per_s": round(rise("last_event_sequence") / took_s),
        "cores": {name: round((cpu_after[name] - cpu_before[name]) / took_s, 2) for name in groups},
        "peak_mb": {name: round(sum(map(peak_megabytes, group))) for name, group in groups.items()},
    }


async def answers(riders, log, seconds, rate):
    """Of the bookings that need no search."""
    riders.bookings.clear()
    await riders.run(seconds, rate)
    return spread([booking.took_s for booking in riders.bookings if booking.id not in log.searched])


async def outage(riders, pid, number):
    """Seconds from a signal to the leader until a booking is answered."""
    async with AsyncClient.from_config(riders.settings, timeout_s=120) as client:
        await client.zone()
        began = time.monotonic()
        os.kill(pid, number)
        await client.book(f"after-{began}", riders.origin())
        return round(time.monotonic() - began, 2)


async def restarts(zone, riders):
    """From `kill -9` until the next process is ready, and until a client that backs off has booked."""
    ready, booked = [], []
    for _ in range(3):
        pid, began = zone.children.pid("scheduler"), time.monotonic()
        booking = asyncio.create_task(outage(riders, pid, signal.SIGKILL))
        while zone.children.pid("scheduler") in (pid, None) or not zone.is_ready("scheduler"):
            await asyncio.sleep(0.05)
        ready.append(round(time.monotonic() - began, 2))
        booked.append(await booking)
        await asyncio.sleep(4)  # its workers are starting
    return {"restart_until_ready_s": ready, "restart_until_booked_s": booked}


async def takeovers(zone, riders, log, stack):
    own = {"listen": zone.settings.scheduler.addresses[1], "metrics": f"127.0.0.1:{free_port()}"}
    config = zone.settings.data / "standby.toml"
    config.write_text(zone.settings.changed(scheduler=own).as_toml())
    command = [sys.executable, "-m", "firstmile", "scheduler", "--config", config]
    standby = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
    stack.callback(standby.kill)
    await asyncio.to_thread(next, (line for line in standby.stderr if "standing by" in line))

    leader = zone.children.pid("scheduler")
    try:
        frozen_s = await outage(riders, leader, signal.SIGSTOP)
    finally:
        os.kill(leader, signal.SIGCONT)
    await log.wait_for("standing by")
    return {"frozen_leader_s": frozen_s, "killed_leader_s": await outage(riders, standby.pid, signal.SIGKILL)}


def settings_for(name, options, stack):
    scenario, folder = SCENARIOS[name], Path(stack.enter_context(tempfile.TemporaryDirectory()))
    listen, standby = (f"127.0.0.1:{free_port()}" for _ in range(2))
    scheduler = {"listen": listen, "addresses": [listen, standby] if name == "takeover" else [listen]}
    if options.postgresql or name == "takeover":
        scheduler["database"] = stack.enter_context(PostgreSQL(durable=True)).new_database()
    settings = load_settings(None).changed(
        data=folder,
        zone={"map": options.map, "hub": options.hub} if options.map else {},
        rules={"interval_s": options.interval or scenario.interval_s, **(PATIENT if scenario.waiting else {})},
        broker={"address": f"127.0.0.1:{free_port()}", "embedded": not options.mosquitto},
        scheduler=scheduler,
    )
    if options.mosquitto:
        stack.enter_context(Broker("mosquitto", settings, folder / "mosquitto"))
    return settings


async def run(name, options):
    scenario, log = SCENARIOS[name], SchedulerLog(options.verbose)
    with ExitStack() as stack:
        settings = settings_for(name, options, stack)
        roads = load_roads(settings.zone.map, settings.zone.hub)
        zone = stack.enter_context(LocalZone(settings, log.take, console=name == "desk"))
        zone.wait_until_ready()
        fleet = stack.enter_context(Fleet(zone.settings, scenario.vehicles, scenario.fix_every_s, options.seed))
        async with Riders(zone.settings, roads, scenario.waiting, options.seed) as riders, asyncio.timeout(1800):
            await riders.wait_for_fleet(scenario.vehicles)
            await riders.fill()
            if name == "takeover":
                return await takeovers(zone, riders, log, stack)
            seconds, rate = options.seconds or scenario.seconds, options.rate or scenario.rate
            if name == "desk":
                drawing = asyncio.to_thread(frame_gaps, zone.console_url, seconds, options.picture)
                gaps, _ = await asyncio.gather(drawing, riders.run(1.5 * seconds, rate))
                return {f"between_frames_of_{page}": spread(each) for page, each in gaps.items()}
            figures = await measure(zone, riders, fleet, log, seconds, rate)
            if name == "large":
                fleet.silence(20)
                figures["as_20_fall_silent"] = await answers(riders, log, settings.rules.stale_s + 15, rate)
            if name == "ahead":
                figures["create_ahead"] = spread(await riders.book_ahead(10_000))
                figures["with_10000_ahead"] = await answers(riders, log, seconds, rate)
            return figures | (await restarts(zone, riders) if name in ("large", "ahead") else {})


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="+", choices=SCENARIOS)
    parser.add_argument("--map", type=Path, help="default: the generated town")
    parser.add_argument("--hub", type=parse_point, metavar="LAT,LON")
    parser.add_argument("--seconds", type=float, help="how long to measure")
    parser.add_argument("--interval", type=float, help="seconds between plans")
    parser.add_argument("--rate", type=float, help="bookings a second")
    parser.add_argument("--mosquitto", action="store_true", help="in place of the embedded broker")
    parser.add_argument("--postgresql", action="store_true", help="in place of SQLite")
    parser.add_argument("--picture", type=Path, help="where `desk` saves what it saw")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="show the services' logs")
    options = parser.parse_args()
    for name in options.scenarios:
        figures = asyncio.run(run(name, options)) | {"load_average": round(os.getloadavg()[0], 1)}
        print(name, *(f"  {key:24} {json.dumps(value)}" for key, value in figures.items()), sep="\n", flush=True)


if __name__ == "__main__":
    main()
