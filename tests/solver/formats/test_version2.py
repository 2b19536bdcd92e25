import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.errors import InputError
from firstmile.model.checker import check
from firstmile.model.plan import Plan
from firstmile.solver.formats.read import parse_snapshot
from firstmile.solver.formats.version2 import version2_json
from firstmile.solver.solve import SearchLimit, solve
from tests.solver.formats.edits import GONE, edit, places, values
from tests.solver.tiny import EVENING, tiny_snapshots

BUS = ("vehicles", 0)
SAMPLE = edit(
    EVENING,
    ((*BUS, "locked"), ["-p"]),
    ((*BUS, "visit_limit"), {"place": 0, "visits": 2}),
    (("weights", "switch"), 5),
    (("present",), {"routes": {"bus": ["-p", "+a", "-a"]}, "unserved": ["b"]}),
)


@settings(max_examples=30)
@given(tiny_snapshots())
def test_a_snapshot_survives_the_round_trip(snapshot):
    again = parse_snapshot(json.loads(version2_json(snapshot)))
    for field in ("places", "vehicles", "rides", "dwell_s", "weights", "present"):
        assert getattr(again, field) == getattr(snapshot, field)
    assert (again.time_s.tolist(), again.distance_m.tolist()) == (
        snapshot.time_s.tolist(),
        snapshot.distance_m.tolist(),
    )


def test_only_the_required_fields_are_needed():
    ride = {"id": "r", "party": 1, "pickup": {"place": 1}, "dropoff": {"place": 2}}
    bare = {key: EVENING[key] for key in ("version", "places", "time_s", "distance_m")}
    snapshot = parse_snapshot(bare | {"vehicles": [{"id": "v", "place": 0, "seats": 1}], "rides": [ride]})
    plan = solve(snapshot, SearchLimit(iterations=1)).plan
    assert (plan, check(snapshot, plan).rank) == (Plan({"v": ("+r", "-r")}), (0, 0, 300))


def test_a_latest_time_that_has_passed_is_no_error():
    snapshot = parse_snapshot(edit(EVENING, (("rides", 2, "pickup"), {"place": 0, "latest_s": -30})))
    assert solve(snapshot, SearchLimit(iterations=5)).plan.unserved == ("b",)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (("rides", 1, "pickup", "place"), 3, "rides[1].pickup.place is 3, but there are only 3 places"),
        (("rides", 1, "dropoff", "place"), -1, "rides[1].dropoff.place must be at least 0, not -1"),
        ((*BUS, "end_place"), 7, "vehicles[0].end_place is 7, but there are only 3 places"),
        (("rides", 1, "pickup", "earliest_s"), 301, "rides[1].pickup.earliest_s is 301, after its latest_s of 300"),
        (("rides", 2, "wheelchairs"), 3, "rides[2].wheelchairs is 3, more than its party of 2"),
        (("rides", 2, "dropoff"), GONE, "rides[2].dropoff is missing"),
        (("rides", 2, "id"), "a", "the ride id 'a' is repeated"),
        (("rides", 2, "accepted"), "yes", 'rides[2].accepted must be true or false, not "yes"'),
        (("rides", 1, "pickup"), GONE, "rides[1].pickup is missing, but no vehicle has 'a' in its onboard"),
        ((*BUS, "onboard"), ["p", "a"], "vehicles[0].onboard names 'a', which still has a pickup"),
        ((*BUS, "onboard"), ["p", "z"], "vehicles[0].onboard names 'z', which is not among the rides"),
        (
            ("vehicles",),
            [*SAMPLE["vehicles"], {"id": "van", "place": 0, "seats": 1, "onboard": ["p"]}],
            "vehicles[1].onboard names 'p', which is on board of 'bus' already",
        ),
        ((*BUS, "locked"), ["-a"], "vehicles[0].locked has '-a' while that ride is not on board"),
        (("places", 2), GONE, "time_s has 3 rows, but 2 places need 2"),
    ],
)
def test_a_fault_is_named_with_its_field(place, value, cause):
    with pytest.raises(InputError) as refusal:
        parse_snapshot(edit(SAMPLE, (place, value)))
    assert str(refusal.value).startswith(cause)


def test_a_cost_that_could_overflow_is_refused():
    with pytest.raises(InputError, match=r"weights\.travel_s is 2147483647: .* could overflow"):
        parse_snapshot(edit(SAMPLE, (("weights", "travel_s"), 2**31 - 1), (("time_s", 0, 1), 2**31 - 1)))


@settings(max_examples=400)
@given(st.sampled_from(list(places(SAMPLE))), values)
def test_any_edit_is_either_refused_or_solved(place, value):
    with suppress(InputError):
        snapshot = parse_snapshot(edit(SAMPLE, (place, value)))
        violations = check(snapshot, solve(snapshot, SearchLimit(iterations=2), threads=1).plan).violations
        assert {violation.vehicle_id for violation in violations} <= {v.id for v in snapshot.vehicles if v.locked}
