import json

import pytest
import typer
from typer.testing import CliRunner

from firstmile.cli import solve
from firstmile.errors import InputError
from firstmile.solver.formats.version1 import version1_json
from firstmile.solver.paper.model import HUB
from tests.solver.paper.tiny import four_riders
from tests.solver.tiny import EVENING


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    solve.register(app)

    def run_on(snapshot, *flags):
        (tmp_path / "zone.json").write_text(json.dumps(snapshot) if snapshot is EVENING else version1_json(snapshot))
        return CliRunner().invoke(app, [str(tmp_path / "zone.json"), *flags], catch_exceptions=False).stdout

    return run_on


@pytest.mark.parametrize(
    ("flags", "bound"),
    [
        ((), None),
        (("--method", "paper", "--seed", "3"), None),
        (("--iterations", "5", "--threads", "1", "--certify", "60"), 2390),
        (("--method", "exact", "--time-limit", "60"), 2390),
    ],
)
def test_json_is_one_object_with_the_plan(run, flags, bound):
    answer = json.loads(run(four_riders(), "--json", *flags))
    assert (answer["routes"], answer["unserved"]) == ({"west": ["a", "b", "d"], "east": ["c"]}, [])
    assert (answer["total_travel_s"], answer["lower_bound_s"]) == (2390, bound)


def test_a_next_trip_shows_as_a_hub_stop(run):
    snapshot = four_riders(max_trips=2)
    snapshot.vehicles[0].seats = 3
    assert json.loads(run(snapshot, "--json"))["routes"]["east"] == ["c", HUB, "d"]


def test_the_readable_plan(run):
    snapshot = four_riders()
    snapshot.riders[1].id, snapshot.riders[1].party = "b\x1b[2J", 5
    assert run(snapshot, "--method", "insertion").splitlines()[:-1] == [
        "Vehicle  Seats     km  Stops, in minutes from now",
        "west       3/4    4.0  1 on board, a 1:40, d 5:10, hub 7:00",
        "east       2/2    3.0  c x2 1:40, hub 5:10",
        "",
        "Served       4 of 9 people waiting",
        "Unserved     'b\\x1b[2J'",
        "Travel time  1930 s in all, 6:26 a person",
    ]


@pytest.mark.parametrize("flags", [("--time-limit", "nan"), ("--time-limit", "-1"), ("--certify", "inf")])
def test_senseless_seconds_are_refused(run, flags):
    with pytest.raises(InputError, match=f"{flags[0]} must be from 0 to"):
        run(four_riders(), *flags)


def test_locks_that_cannot_be_kept_are_refused(run):
    snapshot = four_riders()
    snapshot.vehicles[1].locked = ("a",)
    with pytest.raises(
        InputError, match=r"zone\.json: found no plan that keeps the locked stops \(a on east: picked up"
    ):
        run(snapshot, "--iterations", "5")


def test_a_version_2_plan_names_both_ends_and_has_no_bound(run):
    answer = json.loads(run(EVENING, "--json", "--iterations", "20", "--certify", "5"))
    assert {key: value for key, value in answer.items() if key not in ("generations", "solve_s")} == {
        "routes": {"bus": ["-p", "+a", "+b", "-a", "-b"]},
        "unserved": [],
        "total_travel_s": 1090,
        "total_distance_m": 7000,
        "cost": 17900,
        "lower_bound_s": None,
        "optimal": False,
        "dropped_promises": 0,
        "unserved_people": 0,
    }


def test_the_readable_version_2_plan(run):
    assert run(EVENING, "--iterations", "20", "--certify", "5").splitlines()[1:-1] == [
        "bus        2/2    7.0  1 on board, -p 1:40, +a 5:00, +b x2 5:00, -a 7:50, -b x2 11:20, end 17:00",
        "",
        "Served       3 of 3 people waiting",
        "Travel time  1090 s in all, 4:32 a person",
        "Distance     7000 m",
        "Cost         17900",
        "Lower bound  none: only version 1 snapshots can be certified",
    ]


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_the_methods_of_the_papers_model_refuse_version_2(run, method):
    with pytest.raises(InputError, match=f"--method {method} knows only the paper's model"):
        run(EVENING, "--method", method)
