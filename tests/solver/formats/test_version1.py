import gzip
import json
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.errors import InputError
from firstmile.model.plan import Plan
from firstmile.solver.formats.read import parse_snapshot, read_snapshot
from firstmile.solver.formats.version1 import version1_json
from firstmile.solver.paper.model import HUB
from firstmile.solver.solve import SearchLimit, solve
from tests.solver.formats.edits import GONE, edit, places, values
from tests.solver.paper.tiny import four_riders, tiny_snapshots

SAMPLE = json.loads(version1_json(four_riders(max_trips=2, present=Plan({"west": ("a",)}, ("b", "c", "d")))))


edited = partial(edit, SAMPLE)


@settings(max_examples=30)
@given(tiny_snapshots(extended=True))
def test_a_snapshot_survives_the_round_trip(snapshot):
    again = parse_snapshot(json.loads(version1_json(snapshot)))
    for field in ("hub", "vehicles", "riders", "dwell_s", "eta_flex_s", "max_trips", "present", "switch_penalty_s"):
        assert getattr(again, field) == getattr(snapshot, field)
    assert (again.time_s == snapshot.time_s).all()
    assert (again.distance_m == snapshot.distance_m).all()


def test_without_the_added_fields_it_is_the_papers_model(tmp_path):
    added = [("max_trips",), ("present",), ("switch_penalty_s",), ("vehicles", 0, "locked")]
    path = tmp_path / "plain.json"  # gzip is told by its contents
    path.write_bytes(gzip.compress(json.dumps(edited(*((place, GONE) for place in added))).encode("utf-8-sig")))
    snapshot = read_snapshot(path)
    assert (snapshot.max_trips, snapshot.present, snapshot.switch_penalty_s) == (1, None, 0)
    assert snapshot.vehicles[0].locked == ()


def test_whole_floats_nulls_and_unknown_fields_are_accepted():
    edits = [(("time_s", 0, 2), 100.0), (("dwell_s",), 10.0), (("riders", 0, "promised_pickup_s"), None), (("x",), [])]
    snapshot = parse_snapshot(edited(*edits))
    assert (snapshot.time_s[0, 2], snapshot.dwell_s, snapshot.riders[0].promised_pickup_s) == (100, 10, None)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (("version",), 3, "version is 3, and only versions 1 and 2 can be read"),
        (("dwell_s",), GONE, "dwell_s is missing"),
        (("hub",), [48, 16], "hub must be a JSON object, not [48, 16]"),
        (("hub", "lat"), 116.0, "hub.lat must be at most 90, not 116.0"),
        (("vehicles",), {}, "vehicles must be a list, not {}"),
        (("vehicles", 1, "id"), "west", "the vehicle id 'west' is repeated"),
        (("vehicles", 1, "seats"), True, "vehicles[1].seats must be a whole number, not true"),
        (("vehicles", 0, "onboard", 0, "party"), 0, "vehicles[0].onboard[0].party must be at least 1, not 0"),
        (("vehicles", 0, "locked"), ["z"], "vehicles[0].locked names 'z', which is neither a rider nor @hub"),
        (("vehicles", 0, "locked"), ["a", "a"], "the rider 'a' is locked more than once"),
        (("vehicles", 0, "locked"), [HUB, HUB], "vehicles[0].locked holds a trip that picks up nobody"),
        (("vehicles", 0, "locked"), [HUB, "a", HUB, "b"], "vehicles[0].locked needs more trips than max_trips"),
        (("riders", 1, "id"), "a", "the rider id 'a' is repeated"),
        (("riders", 1, "id"), "p", "the rider id 'p' is repeated"),
        (("riders", 1, "id"), HUB, "riders[1].id must be some text other than @hub"),
        (("riders", 1, "id"), 7, "riders[1].id must be text, not 7"),
        (("riders", 1, "elapsed_s"), "5", 'riders[1].elapsed_s must be a whole number, not "5"'),
        (("time_s", 6), GONE, "time_s has 6 rows, but 2 vehicles, 4 riders and the hub need 7"),
        (("distance_m", 3, 0), GONE, "distance_m[3] has 6 entries, but 2 vehicles, 4 riders and the hub need 7"),
        (("time_s", 3), 5, "time_s[3] must be a list, not 5"),
        (("time_s", 1, 2), -4, "time_s[1][2] is negative: -4"),
        (("time_s", 1, 2), 1.5, "time_s[1][2] must be a whole number from 0 to 2147483647, not 1.5"),
        (("time_s", 1, 2), 2**31, "time_s[1][2] must be a whole number from 0 to 2147483647, not 2147483648"),
        (("distance_m", 1, 2), None, "distance_m[1][2] must be a whole number from 0 to 2147483647, not null"),
        (("present", "routes", "west"), [1], "present.routes.west[0] must be text, not 1"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, place, value, cause):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(edited((place, value))))
    with pytest.raises(InputError) as refusal:
        read_snapshot(path)
    assert str(refusal.value).startswith(f"{path}: {cause}")


@settings(max_examples=300)
@given(st.sampled_from(list(places(SAMPLE))), values)
def test_any_edit_is_either_refused_or_solved(place, value):
    with suppress(InputError):
        snapshot = parse_snapshot(edited((place, value)))
        violations = snapshot.check(solve(snapshot, SearchLimit(iterations=2), threads=1).plan).violations
        assert {violation.vehicle_id for violation in violations} <= {v.id for v in snapshot.vehicles if v.locked}


@settings(max_examples=150)
@given(st.booleans(), st.integers(0, 10**6), st.integers(0, 40), st.binary(max_size=3))
def test_damaged_bytes_are_read_or_refused_in_one_line(tmp_path_factory, packed, start, length, patch):
    data = json.dumps(SAMPLE).encode()
    data = gzip.compress(data, mtime=0) if packed else data
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(data[: start % len(data)] + patch + data[start % len(data) + length :])
    try:
        assert read_snapshot(path).time_s.shape == (7, 7)
    except InputError as refusal:
        assert str(refusal).startswith(f"{path}: ")
        assert "\n" not in str(refusal)
