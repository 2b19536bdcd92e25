"""Trackers as they talk. The OwnTracks and Traccar payloads follow those projects' documented fields."""

import json
import re

import pytest

from firstmile.dispatch.reports import Fix
from firstmile.errors import InputError
from firstmile.gateway.intake import MessageIntake
from firstmile.gateway.skipped import Skipped
from firstmile.geo import Point
from firstmile.settings.schema import Settings

NOW = 1_893_484_800.0
HERE = Point(48.4, 15.6)
PER_TOPIC = {
    "topic": "cars/{vehicle}/{field}",
    "lat": "latitude",
    "lon": "longitude",
    "range_km": "range",
    "seats_free": "seats",
    "heading_deg": "heading",
}


class Heard:
    def __init__(self, *trackers):
        self.intake = MessageIntake(Settings().changed(trackers=list(trackers)))

    def __call__(self, topic, payload, after_s=0, retained=False):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        try:
            return self.intake.read(topic, text.encode(), retained, NOW + after_s)
        except Skipped as skipped:
            return skipped.reason


def test_owntracks():
    heard = Heard({"preset": "owntracks"})
    location = {"_type": "location", "tid": "b1", "tst": int(NOW) - 3, "lat": 48.4, "lon": 15.6, "acc": 9, "batt": 4}
    # The phone's own battery must not send the bus to a charger.
    assert heard("owntracks/bus-1/phone", location | {"cog": 270}) == Fix("bus-1", NOW - 3, HERE, heading_deg=270)
    assert heard("owntracks/bus-1/phone", location) == Fix("bus-1", NOW - 3, HERE)
    assert heard("owntracks/bus-1/phone", location | {"acc": 1500}) == "no_fix"
    assert heard("owntracks/bus-1/phone", {"_type": "lwt", "tst": 1}) == "unmapped"
    assert heard("owntracks/bus-1/phone", {"_type": "waypoint", "lat": 1, "lon": 2, "tst": NOW}) == "unmapped"
    assert heard("owntracks/bus-1/phone", {"_type": "location", "tst": NOW + 1}) == "no_fix"


def test_traccar():
    heard = Heard({"preset": "traccar", "names": {"356938035643809": "bus-7"}})
    position = {
        "deviceId": 3,
        "fixTime": "2030-01-01T07:59:50.000+00:00",
        "serverTime": "2030-01-01T08:00:00.000+00:00",
        "valid": True,
        "latitude": 48.4,
        "longitude": 15.6,
        "course": 90.0,
        "accuracy": 0.0,
        "network": None,
        "attributes": {"batteryLevel": 12},
    }
    device = {"id": 3, "name": "Blue bus", "uniqueId": "356938035643809"}
    assert heard("positions", {"position": position, "device": device}) == Fix("bus-7", NOW - 10, HERE, heading_deg=90)
    assert heard("positions", {"position": position | {"valid": False}, "device": device}) == "unmapped"
    assert heard("positions", {"position": position}) == "bad_id"
    assert heard("positions", {"position": position, "device": {"uniqueId": "a/#"}}) == "bad_id"


def test_a_preset_can_be_changed():
    heard = Heard({"preset": "owntracks", "topic": "owntracks/agency/{vehicle}", "battery_percent": "soc"})
    fix = heard("owntracks/agency/12", {"_type": "location", "lat": 48.4, "lon": 15.6, "soc": 80})
    assert fix == Fix("12", NOW, HERE, battery_percent=80)


@pytest.mark.parametrize(
    ("paths", "payload"),
    [
        ({"lat": "gps.lat", "lon": "gps.lng"}, {"gps": {"lat": "48.4", "lng": " 15,6 "}}),
        (
            {"lat": "geometry.coordinates.1", "lon": "geometry.coordinates.0"},
            {"geometry": {"coordinates": [15.6, 48.4]}},
        ),
        ({"lat": "0.position.lat", "lon": "0.position.lon"}, [{"position.lat": 48.4, "position.lon": 15.6}]),
        ({"position": "state.reported.latlng"}, {"state": {"reported": {"latlng": "48.400000,15.600000"}}}),
        ({"position": "at"}, {"at": [48.4, 15.6]}),
        ({"position": "."}, "48.4, 15.6"),
        ({"position": "."}, "48,4;15,6"),
        ({"position": "."}, "48.4,15.6,203"),
    ],
)
def test_ways_to_give_a_position(paths, payload):
    assert Heard({"topic": "{vehicle}/data", **paths})("bus-1/data", payload) == Fix("bus-1", NOW, HERE)


@pytest.mark.parametrize(
    "gps", [None, {"lat": None, "lon": None}, {"lat": "", "lon": ""}, {"lat": "0.0", "lon": 0}, {"lat": 1}]
)
def test_without_a_fix_the_charge_is_kept_for_the_next(gps):
    heard = Heard({"topic": "t/{vehicle}", "lat": "gps.lat", "lon": "gps.lon", "battery_percent": "soc"})
    assert heard("t/a", {"gps": gps, "soc": "55 %"}) == "no_fix"
    assert heard("t/a", {"gps": {"lat": 48.4, "lon": 15.6}}) == Fix("a", NOW, HERE, battery_percent=55)


def test_one_value_a_topic_never_pairs_a_new_latitude_with_an_old_longitude():
    heard = Heard(PER_TOPIC)
    assert heard("cars/a/range", "31.5") is None
    assert heard("cars/a/odometer", "7") == "unmapped"
    assert heard("cars/a/latitude", "48.4") is None
    assert heard("cars/a/longitude", "15.6") == Fix("a", NOW, HERE, range_m=31_500)
    assert heard("cars/a/longitude", "15.7", after_s=5) is None
    assert heard("cars/a/latitude", "48.5", after_s=5) == Fix("a", NOW + 5, Point(48.5, 15.7))


def test_a_coordinate_that_is_not_sent_again_has_not_changed():
    heard = Heard(PER_TOPIC)
    assert heard("cars/a/longitude", "15.6", retained=True) == "old"
    assert heard("cars/a/latitude", "48.4") is None
    assert list(heard.intake.tick(NOW + 0.5)) == []
    assert list(heard.intake.tick(NOW + 1)) == [Fix("a", NOW + 1, HERE)]
    assert list(heard.intake.tick(NOW + 2)) == []


def test_seats_on_a_topic_of_their_own_hold_until_they_change():
    heard = Heard(PER_TOPIC)
    heard("cars/a/seats", "4")
    for after_s in (0, 60):
        heard("cars/a/latitude", "48.4", after_s)
        assert heard("cars/a/longitude", "15.6", after_s).seats_free == 4


def test_charge_on_a_topic_of_its_own_joins_our_telemetry_but_keeps_no_bus_alive():
    heard = Heard({"topic": "bms/{vehicle}/soc", "battery_percent": "."})
    telemetry = "firstmile/v1/town/vehicles/a/telemetry", {"lat": 48.4, "lon": 15.6}
    assert heard("bms/a/soc", "80", retained=True) is None
    assert heard(*telemetry).battery_percent == 80
    assert heard(*telemetry).battery_percent is None  # said again, it would undo the distance driven since
    assert heard("bms/a/soc", "79%", after_s=10) == Fix("a", NOW, HERE, battery_percent=79)
    assert heard("bms/a/soc", "78", after_s=40) is None
    assert heard("bms/a/soc", "140") == "bad_field"


def test_two_mappings_can_share_a_topic():
    heard = Heard(
        {"topic": "t/{vehicle}", "only": {"kind": "gps"}, "position": "value"},
        {"topic": "t/{vehicle}", "only": {"kind": "soc"}, "battery_percent": "value"},
    )
    assert heard("t/a", {"kind": "soc", "value": 60}) is None
    assert heard("t/a", {"kind": "gps", "value": "48.4,15.6"}) == Fix("a", NOW, HERE, battery_percent=60)


def test_a_payload_cannot_name_another_vehicle_than_its_topic():
    heard = Heard({"preset": "traccar", "topic": "positions/{vehicle}", "only": {}})
    payload = {"position": {"latitude": 48.4, "longitude": 15.6}, "device": {"uniqueId": "victim"}}
    assert heard("positions/sender", payload).vehicle_id == "sender"


@pytest.mark.parametrize(
    ("tracker", "words"),
    [
        ({"preset": "owntrack"}, "'owntracks' or 'traccar'"),
        ({"preset": "owntracks", "lng": "x"}, "did you mean 'lon'"),
        ({"topic": "t/{vehicle}/#", "position": "."}, "the level '#'"),
        ({"topic": "t/{id}", "position": "."}, "{vehicle}"),
        ({"topic": "firstmile/v1/town/vehicles/{vehicle}/route", "position": "."}, "first level"),
        ({"topic": "t/+", "position": "."}, "set `vehicle`"),
        ({"topic": "t/{vehicle}"}, "at least one of"),
        ({"preset": "traccar", "names": {"1": "bus/1"}}, "'bus/1'"),
        ({"preset": "owntracks", "names": {"+": "bus-1"}}, "'+'"),
    ],
)
def test_a_bad_mapping_is_explained(tracker, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Heard(tracker)


def test_traccars_heartbeat_with_an_old_position_is_no_fix():
    position = {"valid": True, "latitude": 48.4, "longitude": 15.6, "fixTime": NOW - 8 * 3600, "serverTime": NOW}
    message = json.dumps({"device": {"uniqueId": "bus-1"}, "position": position}).encode()
    with pytest.raises(Skipped, match="28800 s old when it was relayed"):
        Heard({"preset": "traccar"}).intake.read("positions", message, False, NOW)
