"""Both clients against real gRPC servers that follow a script, to reach the failures that real ones rarely show."""

import asyncio
import inspect
import itertools
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime

import grpc
import pytest
from grpc import StatusCode

from firstmile.client import ApiError, AsyncClient, Client, Ride, retries
from firstmile.v1 import fleet_service_pb2 as fleet
from firstmile.v1 import ride_service_pb2 as rides
from firstmile.v1 import watch_service_pb2 as watches


class Script(grpc.GenericRpcHandler):
    """Answers each call with the next list: its messages, then its status if it ends in one. The last one repeats."""

    def __init__(self, request_type, answers):
        self.request_type, self.answers = request_type, list(answers)
        self.requests, self.metadata = [], {}

    def service(self, details):
        self.metadata = dict(details.invocation_metadata)
        return grpc.unary_stream_rpc_method_handler(self._answer, None, lambda message: message.SerializeToString())

    def _answer(self, request, context):
        self.requests.append(self.request_type.FromString(request))
        for step in self.answers.pop(0) if len(self.answers) > 1 else self.answers[0]:
            if isinstance(step, StatusCode):
                context.abort(step, "as scripted")
            yield step


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """The tests count requests, so a slow answer must not make the client repeat one."""
    monkeypatch.setattr(retries, "_ATTEMPT_S", 60)


@pytest.fixture
def serve():
    def serve(request_type, *answers):
        script = Script(request_type, answers)
        server = grpc.server(ThreadPoolExecutor(2), [script], options=[("grpc.so_reuseport", 0)])
        script.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        servers.callback(lambda: server.stop(None).wait())
        return script

    with ExitStack() as servers:
        yield serve


@pytest.fixture(params=["blocking", "asyncio"])
def run(request):
    """Calls `use` with a new client, and gives its answer, or the first `take` things that it yields."""

    def blocking(addresses, use, take=None, **options):
        with Client(addresses, addresses, **options) as client:
            answer = use(client)
            return list(itertools.islice(answer, take)) if inspect.isgenerator(answer) else answer

    async def asynchronous(addresses, use, take=None, **options):
        async with AsyncClient(addresses, addresses, **options) as client:
            if not inspect.isasyncgen(answer := use(client)):
                return await answer
            return [await anext(answer) for _ in range(take)] if take else [item async for item in answer]

    return blocking if request.param == "blocking" else lambda *args, **kw: asyncio.run(asynchronous(*args, **kw))


def version(number, state=Ride.ASSIGNED):
    return watches.WatchRideResponse(ride=Ride(version=number, state=state), cursor=10 * number)


def cursors(script):
    return [request.cursor if request.HasField("cursor") else None for request in script.requests]


def test_a_booking_is_repeated_unchanged_until_it_is_answered(serve, run):
    server = serve(
        rides.CreateRideRequest, [StatusCode.UNAVAILABLE], [StatusCode.RESOURCE_EXHAUSTED], [Ride(version=1)]
    )
    train = datetime(2024, 3, 25, 8, 40, tzinfo=UTC)
    ride = run(server.address, lambda client: client.book("a", (48.4, 15.6), party=2, arrive_by=train), token="secret")
    first, *repeats = server.requests
    assert ride.version == 1 and repeats == [first, first]
    assert (first.ride_id, first.ride.origin.lon, first.ride.party) == ("a", 15.6, 2)
    assert first.ride.arrive_by.ToDatetime(UTC) == train
    assert server.metadata["authorization"] == "Bearer secret"


def test_a_rejection_is_not_repeated(serve, run):
    server = serve(rides.CreateRideRequest, [StatusCode.ALREADY_EXISTS])
    with pytest.raises(ApiError, match="ALREADY_EXISTS: as scripted"):
        run(server.address, lambda client: client.book("a", (1, 1)))
    assert len(server.requests) == 1


def test_a_call_gives_up_after_its_timeout(serve, run):
    server = serve(rides.GetRideRequest, [StatusCode.UNAVAILABLE])
    with pytest.raises(ApiError) as raised:
        run(server.address, lambda client: client.ride("a"), timeout_s=0.2)
    assert raised.value.code in (StatusCode.UNAVAILABLE, StatusCode.DEADLINE_EXCEEDED)


def test_calls_pass_a_frozen_server_and_a_standby_and_then_stay_with_the_leader(serve, run, monkeypatch):
    def timeout_s(attempts, usual=retries.RetryState.timeout_s.fget):
        monkeypatch.setattr(retries, "_ATTEMPT_S", 0.2 if attempts.address == addresses[0] else 60)
        return usual(attempts)

    monkeypatch.setattr(retries.RetryState, "timeout_s", property(timeout_s))
    pages = [
        [rides.ListRidesResponse(rides=[Ride(ride_id=id)], next_page_token=next)] for id, next in ("a2", ("b", ""))
    ]
    standby, leader = serve(rides.ListRidesRequest, [StatusCode.UNAVAILABLE]), serve(rides.ListRidesRequest, *pages)
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        addresses = [f"127.0.0.1:{frozen.getsockname()[1]}", standby.address, leader.address]
        assert [ride.ride_id for ride in run(addresses, lambda client: client.rides())] == ["a", "b"]
    assert len(standby.requests) == 1
    assert [request.page_token for request in leader.requests] == ["", "2"]


def test_a_watch_resumes_from_its_cursor_and_yields_each_version_once(serve, run):
    server = serve(
        watches.WatchRideRequest,
        [version(1), version(2), StatusCode.UNAVAILABLE],
        [version(3)],
        [StatusCode.OUT_OF_RANGE],
        [version(3), version(4, Ride.COMPLETED)],
    )
    assert [ride.version for ride in run(server.address, lambda client: client.watch("a"))] == [1, 2, 3, 4]
    assert cursors(server) == [None, 20, 30, None]


def test_a_watch_that_has_begun_outlasts_the_timeout(serve, run):
    outage = [[StatusCode.UNAVAILABLE]] * 3
    server = serve(watches.WatchRideRequest, [version(1)], *outage, [version(2, Ride.CANCELLED)])
    assert len(run(server.address, lambda client: client.watch("a"), timeout_s=0)) == 2


def test_a_watch_of_all_rides_resumes_and_never_hides_a_gap(serve, run):
    news = [watches.WatchRidesResponse(rides=[Ride(version=1)], cursor=cursor) for cursor in (8, 9)]
    server = serve(watches.WatchRidesRequest, [news[0], StatusCode.UNAVAILABLE], [news[1]], [StatusCode.OUT_OF_RANGE])
    assert run(server.address, lambda client: client.watch_all(7), take=2) == news
    assert cursors(server) == [7, 8]
    with pytest.raises(ApiError, match="OUT_OF_RANGE"):
        run(server.address, lambda client: client.watch_all(9))


def test_a_snapshot_that_breaks_off_is_fetched_again_from_its_start(serve, run):
    pieces = [fleet.ExportSnapshotResponse(data=data) for data in (b"ab", b"cd")]
    server = serve(fleet.ExportSnapshotRequest, [pieces[0], StatusCode.UNAVAILABLE], pieces)
    assert run(server.address, lambda client: client.snapshot()) == b"abcd"


def test_a_time_without_a_zone_is_refused(serve, run):
    server = serve(rides.QuoteRideRequest, [Ride()])
    with pytest.raises(ValueError, match="arrive_by needs a time zone"):
        run(server.address, lambda client: client.quote((1, 1), arrive_by=datetime(2024, 3, 25, 8, 40)))


def test_the_two_clients_have_the_same_methods():
    def methods(client):
        return {name: inspect.signature(method).parameters for name, method in vars(client).items() if name[0] != "_"}

    assert methods(Client) == methods(AsyncClient)
