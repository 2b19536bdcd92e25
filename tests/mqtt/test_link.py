"""The link against brokers that misbehave, played by a socket."""

import asyncio

from firstmile.mqtt import link as mqtt
from firstmile.mqtt.link import Login, MqttLink

CONNACK, REFUSED = b"\x20\x02\0\0", b"\x20\x02\0\x05"
EVENT = b"\x32\x06\0\x01t\0\x07!"


def converse(greeting, hang_up, until, **options):
    """Run a link to a broker that only ever says `greeting`, until it has come back and `until(link)` holds."""

    async def scenario():
        writers = []

        async def serve(reader, writer):
            writers.append(writer)
            await reader.read(1000)
            writer.write(greeting)
            if hang_up:
                writer.write_eof()

        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            link = MqttLink(Login(f"127.0.0.1:{server.sockets[0].getsockname()[1]}", "me", "secret"), "id", **options)
            running = asyncio.create_task(link.run())
            async with asyncio.timeout(60):
                while not (until(link) and len(writers) > 1):
                    await asyncio.sleep(0.01)
            running.cancel()
            for writer in writers:
                writer.close()

    asyncio.run(scenario())


def test_a_refused_login_is_logged_once_and_tried_again(caplog):
    converse(REFUSED, True, lambda link: not link.connected)
    [record] = caplog.records
    assert "it refused the login: Not authorized" in record.message


def test_a_failing_callback_does_not_stop_the_next_message(caplog):
    heard = []
    converse(CONNACK + EVENT + EVENT, True, lambda _: True, on_message=lambda message: heard.append(message) + 1)
    assert len(heard) >= 2
    assert "a callback failed" in caplog.text


def test_a_connection_lost_before_its_subscriptions_still_voids_its_packet_ids():
    changes = []
    converse(CONNACK + EVENT, True, lambda _: True, subscriptions={"t": 1}, on_change=changes.append, durable=True)
    assert set(changes) == {False}


def test_a_broker_that_acknowledges_nothing_is_left(monkeypatch, caplog):
    monkeypatch.setattr(mqtt, "_ACK_WAIT_S", 0.1)
    converse(CONNACK, False, lambda link: link.publish("t", b"route") or True)
    assert "does not acknowledge" in caplog.text
