"""Who may call what, and what becomes of requests that are wrong."""

import math

import grpc
import pytest
from google.protobuf import message_factory
from hypothesis import given
from hypothesis import settings as budget
from hypothesis import strategies as st

from firstmile.dispatch.reports import EventType
from firstmile.dispatch.ride import Reason, RideState
from firstmile.dispatch.vehicle import StopKind, VehicleState
from firstmile.rpc.client import bearer
from firstmile.scheduler.api.requests import page_token
from firstmile.v1 import event_log_service_pb2, fleet_service_pb2, gateway_service_pb2, mqtt_pb2, ride_service_pb2
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.vehicle_pb2 import Vehicle
from tests.scheduler.harness import InThread, home, settings_in

METHODS = {
    method.name: method
    for module in (ride_service_pb2, fleet_service_pb2, gateway_service_pb2, event_log_service_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
RIDES = {"QuoteRide", "CreateRide", "ChangeRide", "GetRide", "ListRides", "CancelRide", "ListRideVersions"}
FLEET = {"GetVehicle", "ListVehicles", "WithdrawVehicle", "ReinstateVehicle", "MoveRide", "GetPlan", "ExportSnapshot"}
DESK = {"ListStreets", "ListPlaces", "ListShifts", "ListDailyTotals"}
ALLOWED = {
    "backend": {"GetZone", "ListTrains", *RIDES},
    "operator": {"GetZone", "ListTrains", *RIDES, *FLEET, *DESK},
    "gateway": {"GetZone", "Link"},
    "notifier": {"GetZone", "GetRide", "ListRideVersions", "FollowEvents", "GetBookmark", "UpdateBookmark"},
}
HERE = {"lat": 48, "lon": 11}


def call(scheduler, name, request, token=None):
    """The status of any kind of call, up to its first answer. `request` is bytes, or the message's fields."""
    method = METHODS[name]
    if isinstance(request, dict):
        request = message_factory.GetMessageClass(method.input_type)(**request).SerializeToString()
    path = f"/{method.containing_service.full_name}/{name}"
    answers = scheduler.channel.stream_stream(path)(iter([request]), metadata=bearer(token), timeout=30)
    try:
        next(answers, None)
    except grpc.RpcError as error:
        return error.code().name, error.details()
    answers.cancel()
    return "OK", ""


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with InThread(settings_in(tmp_path_factory.mktemp("zone"))) as scheduler:
        scheduler.gateway()
        scheduler.book("r1")
        yield scheduler


def test_each_role_may_call_only_what_is_its_own(tmp_path):
    tokens = {role: f"token-of-the-{role}" for role in ALLOWED}
    with InThread(settings_in(tmp_path, tokens=tokens)) as scheduler:
        for role, token in tokens.items():
            codes = {name: call(scheduler, name, {}, token)[0] for name in METHODS}
            assert {name for name, code in codes.items() if code != "PERMISSION_DENIED"} == ALLOWED[role]
            assert "UNAUTHENTICATED" not in codes.values()
        for token in (None, "token-of-a-stranger"):
            assert {call(scheduler, name, {}, token)[0] for name in METHODS} == {"UNAUTHENTICATED"}


@pytest.mark.parametrize(
    ("name", "request_", "field"),
    [
        ("CreateRide", {"ride": {"origin": HERE}}, "ride_id"),
        *(
            ("CreateRide", {"ride_id": bad, "ride": {"origin": HERE}}, "ride_id")
            for bad in ["a/b", "+", "#", "@hub", "a\x00"]
        ),
        ("CreateRide", {"ride_id": "x" * 129, "ride": {"origin": HERE}}, "ride_id"),
        ("CreateRide", {"ride_id": "a"}, "ride.origin"),
        ("QuoteRide", {"ride": {"origin": {}}}, "ride.origin"),
        ("QuoteRide", {"ride": {"origin": {"lat": math.nan, "lon": 1}}}, "ride.origin.lat"),
        ("QuoteRide", {"ride": {"origin": {"lat": 1, "lon": 181}}}, "ride.origin.lon"),
        ("QuoteRide", {"ride": {"origin": HERE, "party": -1}}, "ride.party"),
        ("QuoteRide", {"ride": {"origin": HERE, "party": 51}}, "ride.party"),
        ("QuoteRide", {"ride": {"origin": HERE, "arrive_by": {"seconds": 1_800_000_000_000}}}, "ride.arrive_by"),
        ("GetRide", {"name": "r1"}, "name"),
        ("CancelRide", {"name": "rides/"}, "name"),
        ("WithdrawVehicle", {"name": "rides/bus-1"}, "name"),
        ("ListRides", {"page_size": -1}, "page_size"),
        ("ListRides", {"page_token": "ü"}, "page_token"),
        ("ListRides", {"page_token": page_token(1.0, "\0")}, "page_token"),
        ("ListRideVersions", {"name": "rides/r1", "page_token": page_token(10**30)}, "page_token"),
        ("ListStreets", {"page_token": page_token(-1)}, "page_token"),
        ("FollowEvents", {"ride_id": "+"}, "ride_id"),
        ("UpdateBookmark", {}, "bookmark"),
    ],
)
def test_a_bad_request_is_told_the_field(shared, name, request_, field):
    code, message = call(shared, name, request_)
    assert code == "INVALID_ARGUMENT" and message.startswith(field)


def test_a_request_that_is_too_large_or_no_protobuf_is_refused(shared):
    assert call(shared, "CreateRide", {"ride_id": "x" * 2**22})[0] == "RESOURCE_EXHAUSTED"
    for name in ("CreateRide", "FollowEvents"):
        assert call(shared, name, b"\xff\xff\xff")[0] == "INVALID_ARGUMENT"
    assert shared.answers()


def fields_of(descriptor):
    """Any message of this type, leaning towards values that get past the first checks."""

    def values(field):
        if field.message_type and field.message_type.name == "Point":
            return st.builds(home, st.integers(0, 20)) | fields_of(field.message_type)
        if field.message_type:
            return fields_of(field.message_type)
        known = ["town", "gateway", "r1", "r2", "bus-1", "rides/r1", "rides/r2", "vehicles/bus-1", page_token(0)]
        return {
            field.CPPTYPE_STRING: st.sampled_from(known) | st.text(max_size=200),
            field.CPPTYPE_DOUBLE: st.sampled_from(list(home(2).values())) | st.floats(),
            field.CPPTYPE_BOOL: st.booleans(),
            field.CPPTYPE_INT64: st.integers(0, 2**38) | st.integers(-(2**63), 2**63 - 1),
            field.CPPTYPE_UINT32: st.integers(0, 2**32 - 1),
        }.get(field.cpp_type, st.integers(0, 9) | st.integers(-(2**31), 2**31 - 1))

    inputs = [f for f in descriptor.fields if descriptor.name != "Ride" or f.name in ("origin", "party", "arrive_by")]
    optional = {f.name: st.lists(values(f), max_size=3) if f.is_repeated else values(f) for f in inputs}
    return st.fixed_dictionaries({}, optional=optional)


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.input_type.fields])
def test_no_request_upsets_the_scheduler(shared, name):
    @budget(max_examples=50 if name in ("CreateRide", "Link") else 10)
    @given(fields_of(METHODS[name].input_type))
    def send(fields):
        if name == "Link":
            link = shared.gateway(buses=[])
            link.send(fixes=fields.get("fixes"), statuses=fields.get("statuses"))
            link.report(*fields.get("events", []), {})
            link.close()
        else:
            assert call(shared, name, fields)[0] not in ("UNKNOWN", "INTERNAL", "UNAVAILABLE")

    leader = shared.guard.leader
    send()
    assert shared.answers() and shared.guard.leader is leader


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (RideState, Ride.State),
        (Reason, Ride.Reason),
        (VehicleState, Vehicle.State),
        (StopKind, mqtt_pb2.Stop.Kind),
        (EventType, mqtt_pb2.DriverEvent.Type),
    ],
)
def test_the_api_has_a_name_for_everything_in_dispatch(ours, theirs):
    assert set(ours.__members__) == set(theirs.keys()[1:])
