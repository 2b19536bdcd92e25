"""The notifier as a process, with TLS and tokens: its retained ETAs on both brokers, and its watchers."""

import signal
from itertools import count, islice
from types import SimpleNamespace

import grpc
import pytest

from firstmile.access.links import Role
from firstmile.mqtt.topics import Topics
from firstmile.notifier.watch import MOST_WATCHERS_OF_ALL_RIDES
from firstmile.rpc.client import bearer, open_sync_channel
from firstmile.v1.ride_pb2 import Ride
from firstmile.v1.watch_service_pb2 import WatchRideRequest, WatchRidesRequest
from firstmile.v1.watch_service_pb2_grpc import WatchServiceStub
from tests.brokers import BROKERS, Broker
from tests.services import ScriptedScheduler, Service, local_settings
from tests.support import wait_for

TOPICS = Topics("town")
IDS = (f"ride-{number}" for number in count())
on_both_brokers = pytest.mark.parametrize("running", BROKERS, indirect=True)
on_one_broker = pytest.mark.parametrize("running", BROKERS[:1], indirect=True)


@pytest.fixture(scope="module")
def running(request, tmp_path_factory):
    settings = local_settings(tmp_path_factory.mktemp("zone"), secure=True)
    with (
        Service("notifier", settings) as notifier,
        Broker(request.param, settings, settings.data / "broker") as broker,
        ScriptedScheduler(settings) as scheduler,
    ):
        yield SimpleNamespace(settings=settings, notifier=notifier, broker=broker, scheduler=scheduler)


@pytest.fixture
def zone(running):
    running.notifier.wait_until_ready()
    running.channels = []
    yield running
    for channel in running.channels:
        channel.close()


def caught_up(zone):
    wait_for(lambda: zone.notifier.metric("firstmile_notified_event_sequence") == len(zone.scheduler.log))


def watch(zone, ride_id=None, cursor=None, role=Role.BACKEND):
    zone.channels.append(open_sync_channel(zone.settings.notifier.listen, zone.settings.tls.ca))
    stub, options = (
        WatchServiceStub(zone.channels[-1]),
        {"timeout": 60, "metadata": bearer(zone.settings.tokens.of(role))},
    )
    if ride_id is None:
        return stub.WatchRides(WatchRidesRequest(cursor=cursor), **options)
    return stub.WatchRide(WatchRideRequest(name=f"rides/{ride_id}", cursor=cursor), **options)


def refusal(stream):
    with pytest.raises(grpc.RpcError) as error:
        list(stream)
    return error.value


def backend(zone):
    return zone.broker.client("backend@town", zone.settings.tokens.of(Role.BACKEND))


def retained(zone, ride_id):
    with backend(zone) as client:
        client.subscribe(TOPICS.eta(ride_id), qos=0).subscribe(TOPICS.eta("none"), qos=0)
        return client.heard(TOPICS.eta(ride_id))


@on_both_brokers
def test_an_eta_is_retained_until_the_ride_ends(zone):
    ride_id = next(IDS)
    with backend(zone).subscribe(TOPICS.eta(ride_id)) as rider:
        zone.scheduler.announce(ride_id, Ride.ASSIGNED, vehicle_id="bus-1", estimated_pickup_time={"seconds": 60})
        assert wait_for(lambda: retained(zone, ride_id))[0] == {
            "ride_id": ride_id,
            "version": 1,
            "state": "ASSIGNED",
            "reason": "REASON_UNSPECIFIED",
            "vehicle_id": "bus-1",
            "pickup_eta": "1970-01-01T00:01:00Z",
        }
        zone.scheduler.announce(ride_id, Ride.ON_BOARD, Ride.COMPLETED)
        wait_for(lambda: len(rider.heard(TOPICS.eta(ride_id))) == 3)
        assert [eta["state"] for eta in rider.heard(TOPICS.eta(ride_id))] == ["ASSIGNED", "ON_BOARD", "COMPLETED"]
    wait_for(lambda: not retained(zone, ride_id))


@on_both_brokers
def test_etas_return_after_the_broker_loses_them(zone):
    ride_id = next(IDS)
    zone.scheduler.announce(ride_id, Ride.ASSIGNED, Ride.ON_BOARD)
    caught_up(zone)
    zone.broker.restart_empty()
    assert wait_for(lambda: retained(zone, ride_id))[0]["version"] == 2


@on_both_brokers
def test_a_restart_misses_no_change_sends_no_old_version_and_clears_what_is_stale(zone):
    going_on, ending, brief, long_gone = islice(IDS, 4)
    zone.scheduler.announce(long_gone, Ride.COMPLETED)
    zone.scheduler.announce(going_on, Ride.ASSIGNED)
    zone.scheduler.announce(ending, Ride.ASSIGNED)
    wait_for(lambda: zone.scheduler.bookmark == len(zone.scheduler.log))
    stream = watch(zone)
    cursor = next(stream).cursor
    zone.notifier.process.send_signal(signal.SIGTERM)
    assert zone.notifier.process.wait(60) == 0
    assert refusal(stream).code() is grpc.StatusCode.UNAVAILABLE

    with zone.broker.client("notifier@town", zone.settings.tokens.of(Role.NOTIFIER)) as old_backup:
        for ride_id in (long_gone, "never-booked"):
            old_backup.publish(TOPICS.eta(ride_id), {"state": "ASSIGNED"}, qos=1, retain=True).wait_for_publish(30)
    zone.scheduler.announce(going_on, Ride.VEHICLE_ARRIVED, Ride.ON_BOARD)
    zone.scheduler.announce(ending, Ride.CANCELLED)
    zone.scheduler.announce(brief, Ride.ASSIGNED, Ride.CANCELLED)
    with backend(zone).subscribe(TOPICS.eta()) as rider:
        zone.notifier.start().wait_until_ready()
        wait_for(lambda: rider.heard(TOPICS.eta(brief)) and len(rider.heard(TOPICS.eta(ending))) > 1)
        assert [eta["version"] for eta in rider.heard(TOPICS.eta(going_on))] == [1, 3]
        assert rider.heard(TOPICS.eta(brief))[0]["state"] == rider.heard(TOPICS.eta(ending))[-1]["state"] == "CANCELLED"
    for ride_id in (ending, long_gone, "never-booked"):
        wait_for(lambda ride_id=ride_id: not retained(zone, ride_id))
    assert list(next(watch(zone, cursor=cursor)).rides) == zone.scheduler.log[cursor:]


@on_one_broker
def test_watching_one_ride_begins_with_the_present_and_ends_with_the_ride(zone):
    ride_id = next(IDS)
    zone.scheduler.announce(ride_id, Ride.ASSIGNED, Ride.ASSIGNED)
    caught_up(zone)
    stream = watch(zone, ride_id)
    first = next(stream)
    zone.scheduler.announce(next(IDS), Ride.REFUSED)
    zone.scheduler.announce(ride_id, Ride.ON_BOARD, Ride.COMPLETED)
    rest = list(stream)
    assert [message.ride.version for message in (first, *rest)] == [2, 3, 4]
    assert list(watch(zone, ride_id, first.cursor)) == rest
    for cursor in (None, rest[-1].cursor):
        assert [message.ride.state for message in watch(zone, ride_id, cursor)] == [Ride.COMPLETED]


@on_one_broker
def test_a_watch_outlives_a_restart_of_the_scheduler(zone):
    ride_id = next(IDS)
    zone.scheduler.announce(ride_id, Ride.ASSIGNED)
    caught_up(zone)
    stream = watch(zone, ride_id)
    next(stream)
    zone.scheduler.stop()
    wait_for(lambda: not zone.notifier.get("/readyz"))
    assert refusal(watch(zone)).code() is grpc.StatusCode.UNAVAILABLE
    zone.scheduler.announce(ride_id, Ride.ON_BOARD, Ride.COMPLETED)
    zone.scheduler.start()
    assert [message.ride.version for message in stream] == [2, 3]


@on_one_broker
def test_a_reader_that_stops_delays_nobody_and_misses_nothing(zone):
    ride_id, changes = next(IDS), 4000
    zone.scheduler.announce(ride_id, Ride.ASSIGNED)
    caught_up(zone)
    slow, slow_on_one, quick = watch(zone), watch(zone, ride_id), watch(zone)
    for stream in (slow, slow_on_one, quick):
        next(stream)
    calls = zone.scheduler.follow_calls
    zone.scheduler.announce(ride_id, *[Ride.ASSIGNED] * changes, Ride.COMPLETED, stop_name="x" * 3000)

    def versions(stream):
        return [ride.version for ride in islice((ride for message in stream for ride in message.rides), changes + 1)]

    expected = list(range(2, changes + 3))
    assert versions(quick) == expected
    assert versions(slow) == expected
    assert [message.ride.version for message in slow_on_one] == expected
    assert zone.scheduler.follow_calls > calls  # the notifier had let go of what they missed, and fetched it again


@on_one_broker
def test_a_cursor_that_is_too_old_is_told_how_to_catch_up(zone):
    ride_id, ended = islice(IDS, 2)
    zone.scheduler.announce(ended, Ride.ASSIGNED)
    caught_up(zone)
    stream = watch(zone)
    cursor = next(stream).cursor
    zone.scheduler.stop()
    zone.scheduler.announce(ended, Ride.COMPLETED)
    zone.scheduler.announce(ride_id, Ride.ASSIGNED)
    zone.scheduler.pruned = len(zone.scheduler.log)
    zone.scheduler.start()
    assert "watch again without one" in refusal(stream).details()
    zone.notifier.wait_until_ready()
    assert refusal(watch(zone, cursor=cursor)).code() is grpc.StatusCode.OUT_OF_RANGE
    open_rides = {ride.ride_id for ride in next(watch(zone)).rides}
    assert (ride_id in open_rides, ended in open_rides) == (True, False)
    wait_for(lambda: not retained(zone, ended))


@on_one_broker
@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ({"ride_id": "a/#"}, "INVALID_ARGUMENT", "name"),
        ({"cursor": -1}, "INVALID_ARGUMENT", "cursor"),
        ({"cursor": 2**62}, "OUT_OF_RANGE", "cursor"),
        ({"ride_id": "unknown"}, "NOT_FOUND", "no such ride"),
        ({"role": Role.GATEWAY}, "PERMISSION_DENIED", "gateway"),
        ({"role": Role.NOTIFIER, "ride_id": "r"}, "PERMISSION_DENIED", "notifier"),
    ],
)
def test_refusals_are_clear_and_counted(zone, arguments, code, words):
    before = zone.notifier.metric("firstmile_rpc_errors_total", code=code)
    error = refusal(watch(zone, **arguments))
    assert error.code().name == code
    assert words in error.details()
    wait_for(lambda: zone.notifier.metric("firstmile_rpc_errors_total", code=code) == before + 1)


@on_one_broker
def test_bytes_that_are_no_message_are_the_callers_mistake(zone):
    with open_sync_channel(zone.settings.notifier.listen, zone.settings.tls.ca) as channel:
        call = channel.unary_stream("/firstmile.v1.WatchService/WatchRide")
        error = refusal(call(b"\xff", metadata=bearer(zone.settings.tokens.of(Role.BACKEND))))
    assert error.code() is grpc.StatusCode.INVALID_ARGUMENT
    assert "Traceback" not in zone.notifier.log


@on_one_broker
def test_watchers_are_limited_and_forgotten_when_they_leave(zone):
    wait_for(lambda: zone.notifier.metric("firstmile_watchers") == 0)
    streams = [watch(zone, role=Role.OPERATOR) for _ in range(MOST_WATCHERS_OF_ALL_RIDES)]
    for stream in streams:
        next(stream)
    assert refusal(watch(zone)).code() is grpc.StatusCode.RESOURCE_EXHAUSTED
    for stream in streams:
        stream.cancel()
    wait_for(lambda: zone.notifier.metric("firstmile_watchers") == 0)
