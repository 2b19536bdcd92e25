import json
import subprocess
import sys
from datetime import UTC

import pytest

from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.roads.traffic.live import LiveTravelTimes
from tests.roads.traffic.fixes import HOUR, MONDAY, traces_of


def learn(folder, rows):
    (folder / "firstmile.toml").write_text('data = "kept"\n')
    (folder / "traces.csv").write_text("trip,time,lat,lon\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    command = [sys.executable, "-m", "firstmile", "learn", "traces.csv", "--json"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_what_is_learned_from_a_file_reaches_the_zones_times(tmp_path):
    town, noon = load_roads(None, None), MONDAY + 12 * HOUR
    stop = town.snap(town.projection.point(-1500, -800))
    drive = RoadTimes(town, 0.5).drive(stop, town.hub)
    traces = traces_of(town, drive, noon, 10)
    rows = [(trace.trip, time, *point) for trace in traces for time, point in zip(*trace[2:], strict=True)]
    done = learn(tmp_path, rows)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["fixes"] == len(rows)
    assert json.loads(done.stdout)["slowdown"] == pytest.approx(2, rel=0.05)
    times = LiveTravelTimes(town, UTC, noon, history=tmp_path / "kept" / "speeds.npz").times
    assert times.leg(stop, town.hub)[0] == pytest.approx(drive.time_s, rel=0.08)


def test_traces_from_another_town_are_refused_and_nothing_is_written(tmp_path):
    done = learn(tmp_path, [(1, MONDAY + 10 * i, 41.1 + i / 1000, -8.6) for i in range(10)])
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1] == "firstmile: traces.csv: none of the driving is on the roads of zone town"
    assert not (tmp_path / "kept").exists()
