"""Our own payloads, good and bad."""

import json
import math

import pytest
from google.protobuf.json_format import MessageToJson
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.gateway import intake as intake_module
from firstmile.gateway.intake import LONGEST_BURST, MOST_VEHICLES, MessageIntake, PresenceReport
from firstmile.gateway.listen import explain
from firstmile.gateway.outbox import Outbox
from firstmile.gateway.skipped import Skipped
from firstmile.geo import Point
from firstmile.settings.schema import Settings
from firstmile.v1 import mqtt_pb2

NOW = 1_893_484_800.0  # 2030-01-01T08:00:00Z
YEAR = 365 * 86_400
HERE = {"lat": 48.4, "lon": 15.6}
SETTINGS = Settings()


def read(payload, kind="telemetry", intake=None, now=NOW, vehicle="bus-1", retained=False):
    """The report, or the reason for skipping."""
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    try:
        return (intake or MessageIntake(SETTINGS)).read(
            f"firstmile/v1/town/vehicles/{vehicle}/{kind}", payload, retained, now
        )
    except Skipped as skipped:
        return skipped.reason


@pytest.fixture
def wall(monkeypatch):
    seconds = [0.0]
    monkeypatch.setattr(intake_module, "monotonic", lambda: seconds[0])
    return seconds


def test_a_full_fix_with_unknown_fields():
    payload = HERE | {"time": "2030-01-01T07:59:58Z", "seats_free": 0, "range_m": 2e4, "heading_deg": 360, "x": [{}]}
    assert read(payload) == Fix("bus-1", NOW - 2, Point(48.4, 15.6), 0, 0, 20_000)


def test_what_protobuf_prints_by_default_is_read():
    telemetry = mqtt_pb2.Telemetry(lat=48.4, lon=15.6, seats_free=3, battery_percent=50)
    assert read(MessageToJson(telemetry).encode()) == Fix("bus-1", NOW, Point(48.4, 15.6), None, 3, None, 50)
    event = mqtt_pb2.DriverEvent(event_id="e", type="NO_SHOW", ride_id="r")
    for numbers in (False, True):
        payload = MessageToJson(event, use_integers_for_enums=numbers).encode()
        assert read(payload, "events") == DriverEvent("bus-1", "e", NOW, EventType.NO_SHOW, "r")


@pytest.mark.parametrize(
    "time",
    [
        "2030-01-01T08:00:00Z",
        "2030-01-01t08:00:00.000000001z",
        "2030-01-01T09:00:00+01:00",
        "2030-01-01T08:00:00.000+0000",
        "2030-01-01 08:00:00",
        1_893_484_800,
        "1893484800",
        1_893_484_800_000,
        "1893484800000",
        1_893_484_800_000_000_000,
    ],
)
def test_spellings_of_one_time(time):
    assert read(HERE | {"time": time}, now=0).time == NOW


def test_unknown_values_stay_unknown():
    payload = HERE | {"time": None, "seats_free": -1, "range_m": "", "heading_deg": -1, "battery_percent": "null"}
    assert read(payload) == Fix("bus-1", NOW, Point(48.4, 15.6))


def test_a_byte_order_mark_and_a_c_terminator_are_dropped():
    assert read(b'\xef\xbb\xbf{"lat": 0, "lon": 15.6}\n\0').point == (0, 15.6)
    assert read(json.dumps(HERE).encode("utf-16")).point == (48.4, 15.6)


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "not_json"),
        (b"\x80", "not_json"),
        (b'{"lat": 48.4, "lon": 15', "not_json"),
        (b"[48.4, 15.6]", "not_json"),
        (b'{"a":' * 300 + b"1" + b"}" * 300, "not_json"),
        (HERE | {"x": "y" * 70_000}, "too_large"),
        ({"lat": 48.4}, "bad_field"),
        (HERE | {"lat": math.nan}, "bad_field"),
        (HERE | {"lat": "NaN"}, "bad_field"),
        (HERE | {"lat": True}, "bad_field"),
        (HERE | {"lat": 91}, "bad_field"),
        (HERE | {"lon": 10**400}, "bad_field"),
        (HERE | {"range_m": math.inf}, "bad_field"),
        (HERE | {"seats_free": 2**31}, "bad_field"),
        (HERE | {"time": "yesterday"}, "bad_field"),
        ({"lat": 0, "lon": 0}, "no_fix"),
        ({"lat": None, "lon": None}, "no_fix"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_telemetry_is_skipped_with_its_reason(payload, reason):
    assert read(payload) == reason


def test_a_fix_at_zero_zero_does_not_shadow_a_good_one():
    intake = MessageIntake(SETTINGS)
    assert read({"lat": 0, "lon": 0, "time": NOW + 30}, intake=intake) == "no_fix"
    assert read(HERE, intake=intake).time == NOW


def test_a_buffered_fix_does_not_replace_a_newer_one():
    intake = MessageIntake(SETTINGS)
    read(HERE | {"time": NOW}, intake=intake)
    assert read(HERE | {"time": NOW - 20}, intake=intake) == "old"


@pytest.mark.parametrize("wrong", [NOW + 10 * YEAR, NOW + 3600, 0, "9999-12-31T23:59:59Z", "0001-01-01T00:00:00Z"])
def test_a_wrong_clock_does_not_block_later_fixes(wrong):
    intake = MessageIntake(SETTINGS)
    assert isinstance(read(HERE | {"time": wrong}, intake=intake), Fix)
    assert read(HERE | {"time": NOW + 1}, intake=intake, now=NOW + 1).time == NOW + 1


def test_what_the_broker_retained_long_ago_is_not_news():
    assert read(HERE | {"time": NOW - 3600}, retained=True) == read(HERE, retained=True) == "old"
    assert read(HERE | {"time": NOW - 5}, retained=True).time == NOW - 5
    assert read({"event_id": "e", "type": "OUT_OF_SERVICE"}, "events", retained=True) == "old"
    assert read(b"offline", "status", retained=True) is None


def test_an_event_survives_a_bad_stamp_and_loose_spelling():
    payload = {"event_id": 7, "type": "picked_up", "ride_id": 12, "time": "soon"}
    assert read(payload, "events") == DriverEvent("bus-1", "7", NOW, EventType.PICKED_UP, "12")


@pytest.mark.parametrize(
    "wrong", [{"event_id": ""}, {"event_id": "a\0"}, {"event_id": "e" * 129}, {"type": []}, {"type": 0}]
)
def test_bad_events_are_skipped(wrong):
    assert read({"event_id": "e", "type": "ARRIVED"} | wrong, "events") == "bad_field"


@pytest.mark.parametrize(
    ("payload", "online"),
    [(b'{"state":"ONLINE"}', True), (b'{"state":2}', False), (b"online", True), (b'"Offline"', False), (b"0", False)],
)
def test_statuses(payload, online):
    assert read(payload, "status") == PresenceReport("bus-1", online)


@pytest.mark.parametrize("vehicle", ["", "bus 1", "*", ">", "a\n", "x" * 129])
def test_an_id_that_cannot_go_back_into_a_topic_is_skipped(vehicle):
    assert read(HERE, vehicle=vehicle) == "bad_id"


def test_the_rate_limit_allows_a_fast_demo_and_stops_a_flood(wall):
    intake = MessageIntake(SETTINGS)
    for _ in range(3 * LONGEST_BURST):
        wall[0] += 1 / 120
        assert isinstance(read(HERE, intake=intake), Fix)
    flood = [read(HERE, intake=intake) for _ in range(2 * LONGEST_BURST)]
    assert flood.count("too_fast") == LONGEST_BURST + 1
    assert isinstance(read(HERE, intake=intake, vehicle="bus-2"), Fix)
    assert isinstance(read({"event_id": "e", "type": "ARRIVED"}, "events", intake), DriverEvent)
    wall[0] += 0.01
    assert isinstance(read(HERE, intake=intake), Fix)


def test_made_up_ids_fill_a_bounded_table_and_push_no_vehicle_out(wall):
    intake = MessageIntake(SETTINGS)
    results = [read(HERE, intake=intake, vehicle=f"v{number}") for number in range(MOST_VEHICLES + 1)]
    assert results[-1] == "full"
    assert isinstance(read(HERE, intake=intake, vehicle="v0"), Fix)
    wall[0] += 601
    list(intake.tick(NOW))
    assert isinstance(read(HERE, intake=intake, vehicle="new"), Fix)


def test_an_explanation_is_one_line_that_cannot_steer_a_terminal():
    line = explain(MessageIntake(SETTINGS), "firstmile/v1/town/vehicles/a/telemetry", b"\x1b[2J\nhi", False, NOW)
    assert "skipped (not_json)" in line
    assert line.isprintable()


NAMES = ["time", "lat", "lon", "seats_free", "range_m", "heading_deg", "battery_percent", "event_id", "type", "ride_id"]
ODD = ["PICKED_UP", "48,4", "1e999", "48.4,15.6", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "\ud800"]
SCALARS = st.one_of(st.floats(0, 90), st.sampled_from(ODD), st.floats(), st.integers(), st.text(max_size=8), st.none())
VALUES = st.one_of(SCALARS, st.booleans(), st.lists(SCALARS, max_size=3), st.dictionaries(st.just("lat"), SCALARS))
OBJECTS = st.dictionaries(st.sampled_from(NAMES), VALUES, max_size=3).map(
    lambda odd: HERE | {"event_id": "e", "type": "ARRIVED"} | odd
)
PAYLOADS = st.one_of(st.one_of(OBJECTS, VALUES).map(lambda value: json.dumps(value).encode()), st.binary(max_size=20))
FUZZED = SETTINGS.changed(
    trackers=[
        {"topic": "one/{vehicle}/{field}", "lat": "lat", "lon": "lon", "position": "at", "time": "time"},
        {
            "topic": "all",
            "vehicle": "event_id",
            "lat": "lat",
            "lon": "lon",
            "position": "type.0",
            "range_km": "range_m",
        },
    ]
)
FUZZED_TOPICS = [
    *(f"firstmile/v1/town/vehicles/v/{kind}" for kind in ("telemetry", "events", "status")),
    *(f"one/v/{field}" for field in ("lat", "lon", "at", "time")),
    "all",
]


@settings(max_examples=80)
@given(st.lists(st.tuples(st.sampled_from(FUZZED_TOPICS), PAYLOADS, st.booleans()), min_size=3, max_size=6))
def test_any_bytes_give_a_sound_report_or_a_reason(messages):
    intake, outbox = MessageIntake(FUZZED), Outbox(lambda _: None)
    for topic, payload, retained in messages:
        assert explain(MessageIntake(FUZZED), topic, payload, retained, NOW).isprintable()
        try:
            report = intake.read(topic, payload, retained, NOW)
        except Skipped:
            continue
        if isinstance(report, Fix):
            assert abs(report.point.lat) <= 90 and abs(report.point.lon) <= 180 and report.point != (0, 0)
            assert 0 <= (report.heading_deg or 0) <= 360
            assert 0 <= (report.range_m or 0) < math.inf
            outbox.add_fix(report, NOW)
        elif isinstance(report, DriverEvent):
            outbox.add_event(report)
    assert MessageToJson(outbox.take())  # protobuf takes every value
