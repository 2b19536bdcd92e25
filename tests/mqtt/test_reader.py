"""The short cut, against paho itself on the same bytes."""

import select
import socket
from contextlib import contextmanager
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from firstmile.mqtt.reader import Message, ShortCutClient

CONNACK, PINGRESP = b"\x20\x02\0\0", b"\xd0\0"
MESSAGES = st.builds(
    Message,
    st.sampled_from(["a", "bus/\xd6", "t" * 300]),
    st.sampled_from([0, 1, 124, 125, 16_380, 16_381, 20_000]).map(lambda size: (b"\x30\xff" * size)[:size]),
    st.booleans(),
    st.sampled_from([None, None, 1, 65_535]),
)


def publish_packet(message):
    topic, packet_id = message.topic.encode(), message.packet_id.to_bytes(2) if message.packet_id else b""
    body = len(topic).to_bytes(2) + topic + packet_id + message.payload
    digits = [len(body) >> shift & 0x7F for shift in (0, 7, 14) if len(body) >> shift]
    return bytes([0x30 | bool(packet_id) << 1 | message.retained, *(d | 0x80 for d in digits[:-1]), digits[-1]]) + body


@contextmanager
def connected(kind, heard):
    client = kind(CallbackAPIVersion.VERSION2, manual_ack=True)
    client.on_message = lambda _c, _d, m: heard.append(Message(m.topic, bytes(m.payload), m.retain, m.mid or None))
    with socket.create_server(("127.0.0.1", 0)) as server:
        client.connect(*server.getsockname())
        with server.accept()[0] as broker:
            broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            yield client, broker


@settings(max_examples=30)
@given(st.lists(MESSAGES, max_size=5), st.lists(st.integers(1, 400), max_size=8))
def test_it_hears_what_paho_hears_wherever_the_stream_is_cut(messages, cuts):
    stream = CONNACK + PINGRESP.join(map(publish_packet, messages))
    edges = [0, *sorted(cuts), None]
    for kind in (Client, ShortCutClient):
        heard = []
        with connected(kind, heard) as (client, broker):
            read = client.loop_read if kind is Client else lambda c=client, h=heard: c.read_available(h.append)
            for start, end in pairwise(edges):
                broker.sendall(stream[start:end])
                read()
            broker.shutdown(socket.SHUT_WR)
            while client.socket():
                read()
        assert heard == messages


def test_a_backlog_is_not_taken_for_a_dead_broker(monkeypatch):
    now = [1.0]
    monkeypatch.setattr("paho.mqtt.client.time_func", lambda: now[0])
    with connected(ShortCutClient, []) as (client, broker):

        def lasts_a_minute(sent):
            for _ in range(30):
                now[0] += 2
                if sent:
                    broker.sendall(sent)
                    select.select([client.socket()], [], [], 30)
                    client.read_available(lambda _: None)
                client.keep_alive()
            return client.socket() is not None

        broker.sendall(CONNACK)
        assert lasts_a_minute(publish_packet(Message("a", b"")))
        assert not lasts_a_minute(b"")
