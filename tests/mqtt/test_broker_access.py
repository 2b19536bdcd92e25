"""The same access rules on both brokers, over TLS, with the deployed Mosquitto configuration."""

import socket
from contextlib import ExitStack
from itertools import count

import pytest

from firstmile.access.credentials import Credentials
from firstmile.access.links import Role
from firstmile.mqtt.topics import Topics
from tests.brokers import BROKERS, Broker
from tests.services import local_settings
from tests.support import wait_for

TOPICS = Topics("town")
TRACKERS = [{"preset": "owntracks", "names": {"phone-9": "bus.1"}}, {"preset": "traccar"}]
OWN = [TOPICS.telemetry("bus.1"), TOPICS.events("bus.1"), TOPICS.status("bus.1")]
OWN_TRACKER = ["owntracks/bus.1/phone", "owntracks/phone-9/phone"]
OTHERS = [TOPICS.telemetry("bus-2"), TOPICS.events("bus-2"), TOPICS.status("bus-2"), "owntracks/bus-2/phone"]
ROUTES = [TOPICS.route("bus.1"), TOPICS.route("bus-2")]
ETA = TOPICS.eta("ride-1")
REPORTS = [*OWN, *OWN_TRACKER, *OTHERS, "positions"]
EVERYTHING = [*REPORTS, *ROUTES, ETA]
FILTERS = [
    TOPICS.telemetry(),
    TOPICS.events(),
    TOPICS.status(),
    "owntracks/+/+",
    "positions",
    TOPICS.route(),
    TOPICS.eta(),
]
MARKS = count()


@pytest.fixture(scope="module", params=BROKERS)
def broker(request, tmp_path_factory):
    settings = local_settings(tmp_path_factory.mktemp("zone"), secure=True, trackers=TRACKERS)
    credentials = Credentials(settings.credentials)
    credentials.add("bus.1")
    credentials.add("bus-2")
    credentials.add("traccar", forwarder=True)
    with Broker(request.param, settings, settings.data / "broker") as running:
        yield running


@pytest.fixture
def login(broker):
    def connect(name, **options):
        if name in list(Role):
            client = broker.client(f"{name}@town", broker.settings.tokens.of(Role(name)), **options)
        else:
            logins = Credentials(broker.settings.credentials).logins()
            client = broker.client(name, (logins.vehicles | logins.forwarders)[name], **options)
        assert not client.refusal
        clients.callback(client.paho.disconnect)
        return client

    with ExitStack() as clients:
        yield connect


def watching_operator(login):
    client = login("operator")
    for topic_filter in FILTERS:
        client.paho.subscribe(topic_filter)
    settle(client)
    return client


def settle(*clients):
    """A broker serves each connection in order, so once it answers this, it has dealt with all that came before."""
    for client in clients:
        client.subscribe("nothing/here", qos=0)


def topics_with(client, mark):
    return sorted({message.topic for message in client.messages if message.payload == mark})


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("bus.1", OWN + OWN_TRACKER),
        ("traccar", [*OWN_TRACKER, "owntracks/bus-2/phone", "positions"]),
        ("gateway", ROUTES),
        ("notifier", [ETA]),
        ("backend", []),
        ("operator", []),
    ],
)
def test_each_login_writes_only_its_own_topics(login, name, allowed):
    watcher, writer, mark = watching_operator(login), login(name), b"%d" % next(MARKS)
    for topic in EVERYTHING:
        writer.publish(topic, mark)
    settle(writer, watcher)
    assert topics_with(watcher, mark) == sorted(allowed)


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("bus.1", ROUTES[:1]),
        ("traccar", []),
        ("gateway", REPORTS),
        ("notifier", [ETA]),
        ("backend", [ETA]),
        ("operator", EVERYTHING),
    ],
)
def test_each_login_reads_only_its_own_topics(login, name, allowed):
    reader, mark = login(name), b"%d" % next(MARKS)
    for topic_filter in ["#", "firstmile/#", "$SYS/#", "$MQTT/#", *FILTERS, *EVERYTHING]:
        reader.paho.subscribe(topic_filter)
    settle(reader)
    writers = [login(writer) for writer in ("bus.1", "bus-2", "traccar", "gateway", "notifier")]
    for writer in writers:
        for topic in EVERYTHING:
            writer.publish(topic, mark)
    settle(*writers, reader)
    assert topics_with(reader, mark) == sorted(allowed)


def test_retained_messages_are_as_closed_as_live_ones(login):
    for name, topic in (("gateway", ROUTES[1]), ("notifier", ETA), ("gateway", ROUTES[0])):
        login(name).publish(topic, b"kept", qos=1, retain=True).wait_for_publish(30)
    vehicle = login("bus.1")
    for topic_filter in ("#", TOPICS.route(), TOPICS.eta(), ROUTES[1], ETA, ROUTES[0]):
        vehicle.subscribe(topic_filter)
    wait_for(lambda: topics_with(vehicle, b"kept"))
    assert topics_with(vehicle, b"kept") == ROUTES[:1]


@pytest.mark.parametrize("qos", [0, 1])
def test_a_vehicle_cannot_leave_a_retained_route_for_another(login, qos):
    vehicle, mark = login("bus.1"), b"%d" % next(MARKS)
    vehicle.publish(ROUTES[1], mark, qos=qos, retain=True)
    vehicle.publish(OWN[2], mark, qos=1, retain=True).wait_for_publish(30)
    watcher = login("operator").subscribe(ROUTES[1]).subscribe(OWN[2])
    assert wait_for(lambda: topics_with(watcher, mark)) == [OWN[2]]


def test_a_last_will_obeys_the_same_rules(broker, login):
    watcher, mark = watching_operator(login), b"%d" % next(MARKS)
    password = Credentials(broker.settings.credentials).add("bus.1")
    for topic in (OTHERS[2], ROUTES[1], OWN[2]):
        vehicle = broker.client("bus.1", password, will=(topic, mark))
        if not vehicle.refusal:
            vehicle.paho.socket().shutdown(socket.SHUT_RDWR)
    wait_for(lambda: OWN[2] in topics_with(watcher, mark))
    settle(watcher)
    assert topics_with(watcher, mark) == [OWN[2]]


def test_an_app_may_publish_below_its_tracker_topic(login):
    sent = login("bus.1").publish("owntracks/bus.1/phone/status", b"{}", qos=1)
    wait_for(sent.is_published)


@pytest.mark.parametrize(
    ("username", "password"), [(None, None), ("bus.1", "wrong"), ("stranger", "x"), ("bus.1", None)]
)
def test_a_wrong_login_is_refused(broker, username, password):
    with broker.client(username, password) as client:
        assert client.refusal


def test_revoking_one_vehicle_drops_it_and_nobody_else(broker, login):
    credentials = Credentials(broker.settings.credentials)
    password = credentials.add("bus-3")
    broker.reload()

    def logged_in():
        client = broker.client("bus-3", password)
        return None if client.refusal else client

    revoked, other, watcher = wait_for(logged_in), login("bus-2"), watching_operator(login)
    credentials.revoke("bus-3")
    broker.reload()
    wait_for(lambda: not revoked.paho.is_connected(), what="the revoked vehicle to be dropped")
    assert not logged_in()
    other.publish(OTHERS[0], b"still here")
    wait_for(lambda: topics_with(watcher, b"still here"))
    assert credentials.add("bus-3") != password
