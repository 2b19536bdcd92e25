import random
from datetime import UTC, datetime, timedelta

import pytest

from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.traffic.google import GoogleRoutes, MatrixElement, Waypoint
from firstmile.roads.traffic.live import LiveTravelTimes
from tests.roads.streets import at, grid
from tests.roads.traffic.fixes import HOUR, MONDAY
from tests.roads.traffic.google_mock import KEY, GoogleMock

NOON = MONDAY + 12 * HOUR
NOW = datetime.fromtimestamp(NOON, UTC)
HERE = [Waypoint(at(0, 0), 90)]


@pytest.fixture(scope="module")
def roads():
    return grid()


@pytest.fixture(scope="module")
def stops(roads):
    rng = random.Random(0)
    return [roads.snap(roads.random_point(rng)) for _ in range(40)]


@pytest.fixture
def mock(roads):
    """By its word, every drive takes twice as long as at our default speeds."""
    times = RoadTimes(roads, 0.5)

    def route(a, b):
        seconds, metres = times.leg(roads.snap(a), roads.snap(b))
        return {"condition": "ROUTE_EXISTS", "duration": f"{seconds}s", "distanceMeters": metres}

    with GoogleMock(route) as server:
        yield server


def client(mock, daily_elements=10_000, optimal=False, key=KEY):
    return GoogleRoutes(key, daily_elements, optimal, mock.url, timeout_s=30)


def test_googles_times_replace_ours_and_give_way_when_it_fails(roads, stops, mock):
    traffic = LiveTravelTimes(roads, UTC, NOON, google=client(mock))
    ours = [traffic.times.leg(stop, roads.hub)[0] for stop in stops]
    times = traffic.refresh(NOON, stops)
    assert [times.leg(stop, roads.hub)[0] for stop in stops] == pytest.approx([2 * s for s in ours], rel=0.03, abs=1)
    assert LiveTravelTimes(roads, UTC, NOON, saved=traffic.dump()).times.leg(stops[0], roads.hub)[0] == ours[0]
    mock.override = lambda handler: handler.answer(503, [])
    times = traffic.refresh(NOON + HOUR, stops)
    assert [times.leg(stop, roads.hub)[0] for stop in stops] == pytest.approx(ours, rel=0.03, abs=1)


@pytest.mark.parametrize(("optimal", "limit"), [(False, 625), (True, 100)])
def test_a_call_stays_within_the_limit(roads, stops, mock, optimal, limit):
    traffic = LiveTravelTimes(roads, UTC, NOON, google=client(mock, 10**7, optimal))
    assert traffic.refresh(NOON, stops) is not None
    assert mock.calls[0] == min(limit, (len(stops) // 2) ** 2)  # no stop is both an origin and a destination


def test_the_budget_is_spread_over_the_day_survives_a_restart_and_is_new_the_next_day(roads, stops, mock):
    traffic = LiveTravelTimes(roads, UTC, NOON, google=client(mock, 100))
    for minute in range(0, 60, 2):
        traffic.refresh(NOON + 11 * HOUR + 60 * minute, stops)
        if minute == 30:
            traffic = LiveTravelTimes(roads, UTC, NOON, saved=traffic.dump(), google=client(mock, 100))
    assert 90 <= sum(mock.calls) <= 100
    assert max(mock.calls) < 20
    spent = client(mock, 1)
    assert len(spent.ask([Waypoint(stops[0].point, 0)], HERE, NOW)) == 1
    assert [spent.allowance(NOW + timedelta(hours=hours)) for hours in (11, 13)] == [0, 1]


def test_nothing_is_spent_while_nobody_rides_though_depots_and_chargers_are_in_use(roads, stops, mock):
    LiveTravelTimes(roads, UTC, NOON, google=client(mock)).refresh(NOON, stops, has_riders=False)
    assert mock.calls == []


def test_elements_that_failed_or_have_no_route_are_left_out(mock):
    found = {"condition": "ROUTE_EXISTS", "duration": "160.5s", "distanceMeters": 822}
    answers = iter(
        [
            found,
            {"condition": "ROUTE_NOT_FOUND"},
            found | {"status": {"code": 13, "message": "internal"}},
            found | {"duration": "soon"},
            found | {"duration": "nans"},
            found | {"originIndex": 99},
            found,
        ]
    )
    mock.route = lambda a, b: next(answers)
    assert sorted(client(mock).ask(HERE * 7, HERE, NOW)) == [
        MatrixElement(0, 0, 160.5, 822),
        MatrixElement(6, 0, 160.5, 822),
    ]


def test_a_route_along_quite_other_roads_is_not_believed(roads, stops, mock):
    mock.route = lambda a, b: {"condition": "ROUTE_EXISTS", "duration": "3000s", "distanceMeters": 40_000}
    assert LiveTravelTimes(roads, UTC, NOON, google=client(mock)).refresh(NOON, stops) is None


def paused_minutes(google, since):
    return next(minute for minute in range(100) if google.allowance(since + timedelta(minutes=minute)))


def test_after_429_the_pauses_grow_and_obey_retry_after(mock):
    google, now, pauses = client(mock), NOW, []
    for status, headers in ((429, {}), (429, {}), (429, {"Retry_After": "3000"}), (200, {})):
        mock.override = lambda handler, status=status, headers=headers: handler.answer(status, [], **headers)
        assert google.ask(HERE, HERE, now) == []
        pauses.append(paused_minutes(google, now))
        now += timedelta(minutes=pauses[-1])
    assert pauses == [10, 20, 50, 5]


@pytest.mark.parametrize(
    "override",
    [
        None,
        lambda handler: handler.answer(200, b'[{"originIndex": 0, "dura'),
        lambda handler: handler.answer(200, {"error": {}}),
        lambda handler: handler.answer(200, b"[" * 100_000),
        lambda handler: handler.connection.close(),
    ],
)
def test_a_failure_is_logged_without_the_key(mock, caplog, override):
    mock.override = override
    assert client(mock, key="a-wrong-key").ask(HERE, HERE, NOW) == []
    assert "Google Routes failed" in caplog.text
    assert "a-wrong-key" not in caplog.text


def test_a_server_that_never_answers_is_given_up(mock, caplog):
    mock.override = lambda handler: handler.rfile.read()
    assert GoogleRoutes(KEY, 1000, False, mock.url, timeout_s=0.1).ask(HERE, HERE, NOW) == []
    assert "TimeoutError" in caplog.text
