import csv
import io
import json
import subprocess
import sys
import zipfile

import shapely

from tests.timetable.feeds import late, updates, write_feed


def firstmile(folder, *words):
    return subprocess.run([sys.executable, "-m", "firstmile", *words], cwd=folder, capture_output=True, text=True)


def test_trains_are_listed_as_now_expected(tmp_path):
    write_feed(tmp_path / "rail.zip")
    (tmp_path / "rt.pb").write_bytes(updates(late("", 300)).SerializeToString())
    asking = "trains", "--gtfs", "rail.zip", "--stop", "H", "--minutes", "30", "--from"
    (call,) = json.loads(firstmile(tmp_path, *asking, "2027-01-15 08:00", "--realtime", "rt.pb", "--json").stdout)[
        "calls"
    ]
    assert (call["stop_id"], call["line"], call["departure"], call["cancelled"]) == (
        "H1",
        "S1",
        "2027-01-15T08:16:00+00:00",
        False,
    )
    refused = firstmile(tmp_path, *asking, "2030-01-15 08:00")
    assert (refused.returncode, refused.stderr) == (
        2,
        "firstmile: the timetable has no service on 2030-01-15: it runs from 2026-01-01 to 2027-12-31\n",
    )


def test_the_zone_as_gtfs_flex(tmp_path):
    (tmp_path / "firstmile.toml").write_text('[zone]\nrides = "hub"\nhours = { "Mon-Fri" = "05:30-01:00" }')
    assert firstmile(tmp_path, "flex", "flex.zip", "--name", "Shuttle", "--url", "https://example.org").returncode == 0
    with zipfile.ZipFile(tmp_path / "flex.zip") as feed:
        times = list(csv.DictReader(io.StringIO(feed.read("stop_times.txt").decode())))
        area = shapely.from_geojson(feed.read("locations.geojson")).geoms[0]
    assert [row["location_id"] or row["location_group_id"] for row in times] == ["area", "hubs", "hubs", "area"]
    assert {(row["start_pickup_drop_off_window"], row["end_pickup_drop_off_window"]) for row in times} == {
        ("05:30:00", "25:00:00")
    }
    assert area.contains(shapely.Point(11.01, 48.01)) and area.exterior.is_ccw
