"""The link against brokers that misbehave, played by a socket, and against real ones that fall silent."""

import asyncio
import math
import signal
import ssl
from contextlib import asynccontextmanager, suppress

import pytest

from firstmile.access.links import Role
from firstmile.mqtt import link as mqtt
from firstmile.mqtt.accounts import service_login
from firstmile.mqtt.link import Login, Message, MqttLink
from tests.brokers import BROKERS, Broker
from tests.services import local_settings
from tests.support import logged, until

CONNACK, REFUSED = b"\x20\x02\0\0", b"\x20\x02\0\x05"
EVENT = b"\x32\x06\0\x01t\0\x07!"
FIX = b"\x30\x04\0\x01t!"


@asynccontextmanager
async def running(link):
    task = asyncio.create_task(link.run())
    try:
        yield link
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def run_link(greeting, hang_up, done, connections=2, tls=None, **options):
    """Run a link to a broker that only ever says `greeting`, until it has come so many times and `done(link)` holds."""

    class Greeter(asyncio.Protocol):  # not a task, whose cancelling asyncio would log
        greeted = False

        def connection_made(self, transport):
            self.transport = transport
            transports.append(transport)

        def data_received(self, _):
            if not self.greeted:
                self.greeted = True
                self.transport.write(greeting)
                if hang_up:
                    self.transport.write_eof()

    async def scenario():
        async with await asyncio.get_running_loop().create_server(Greeter, "127.0.0.1", 0, ssl=context) as server:
            login = Login(f"127.0.0.1:{server.sockets[0].getsockname()[1]}", "me", "secret", tls and tls.ca)
            async with running(MqttLink(login, "id", **options)) as link:
                await until(lambda: done(link) and len(transports) >= connections)
            for transport in transports:
                transport.abort()

    transports, context = [], None
    if tls:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(tls.cert, tls.key)
    asyncio.run(scenario())


def test_a_refused_login_is_logged_once_and_tried_again(caplog):
    run_link(REFUSED, True, lambda link: not link.connected, connections=3)
    [message] = logged(caplog, mqtt)
    assert "it refused the login: Not authorized" in message


def test_a_failing_callback_does_not_stop_the_next_message(caplog):
    heard = []
    run_link(CONNACK + EVENT + EVENT, True, lambda _: True, on_message=lambda message: heard.append(message) + 1)
    assert len(heard) >= 2
    assert "a callback failed" in logged(caplog, mqtt)


def test_a_topic_that_is_not_text_does_not_stop_the_next_message():
    heard = []
    stream = CONNACK + FIX.replace(b"t", b"\xff") + FIX + EVENT
    run_link(stream, False, lambda _: len(heard) == 3, connections=1, on_message=heard.append)
    assert heard == [Message("\ufffd", b"!"), Message("t", b"!"), Message("t", b"!", packet_id=7)]


def test_every_message_of_one_tls_record_is_heard_though_nothing_follows(tmp_path):
    heard, tls = [], local_settings(tmp_path, secure=True).tls
    run_link(CONNACK + FIX * 1000, False, lambda _: len(heard) == 1000, 1, tls, on_message=heard.append)


def test_a_connection_lost_before_its_subscriptions_still_voids_its_packet_ids():
    changes = []
    run_link(CONNACK + EVENT, True, lambda _: True, subscriptions={"t": 1}, on_change=changes.append, durable=True)
    assert set(changes) == {False}


def test_a_broker_that_acknowledges_nothing_is_left(monkeypatch, caplog):
    monkeypatch.setattr(mqtt, "_ACK_WAIT_S", 0.1)
    run_link(CONNACK, False, lambda link: link.publish("t", b"route") or True)
    assert "does not acknowledge" in logged(caplog, mqtt)[0]


@pytest.mark.parametrize("kind", BROKERS)
def test_a_quiet_broker_is_kept_and_a_frozen_one_is_left(kind, tmp_path, monkeypatch, caplog):
    settings, changes = local_settings(tmp_path, secure=True), []
    monkeypatch.setattr(mqtt, "_CHECK_EVERY_S", 0.01)
    monkeypatch.setattr(mqtt, "_GIVE_UP_AFTER_CHECKS", math.inf)  # a busy broker may be slow to answer

    async def scenario(broker):
        link = MqttLink(service_login(settings, Role.GATEWAY), "id", on_change=changes.append, durable=True)
        async with running(link):
            await until(lambda: link.connected)
            packets, told = link._packets, len(changes)
            await until(lambda: link._packets >= packets + 2)  # answers to two questions
            assert len(changes) == told
            broker.process.send_signal(signal.SIGSTOP)
            monkeypatch.setattr(mqtt, "_GIVE_UP_AFTER_CHECKS", 10)
            await until(lambda: not link.connected)
            broker.process.send_signal(signal.SIGCONT)  # or the next handshake would hold up the loop's end

    with Broker(kind, settings, tmp_path / "broker") as broker:
        asyncio.run(scenario(broker))
    assert any("it does not answer" in message for message in logged(caplog, mqtt))
