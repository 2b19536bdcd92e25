"""Telemetry through one gateway, beside a bare paho subscriber on the same broker in the same run.

    python -m tools.benchmarks.gateway [--broker embedded] [--tls]

Three measures, all on loopback and bounded:
- steady: 200 vehicles send 5,000 messages a second between them, and the real scheduler takes the fixes;
- capacity: each subscriber in turn is offered more than it can take;
- flood: one vehicle sends 10,000 a second, and another's fixes are timed to the scheduler.
"""

import argparse
import json
import multiprocessing
import os
import random
import socket
import ssl
import statistics
import tempfile
import threading
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import psutil
from paho.mqtt.client import Client as Paho
from paho.mqtt.enums import CallbackAPIVersion

from firstmile.access.credentials import Credentials
from firstmile.access.links import Role
from firstmile.client import Client
from firstmile.mqtt.topics import Topics
from firstmile.processes.address import Address
from firstmile.roads.load import load_roads
from tests.brokers import BROKERS, Broker
from tests.services import Service, local_settings
from tests.support import wait_for

VEHICLES = 200
STEADY_RATE = 5000
FLOOD_RATE = 10_000
BACKLOG = 100_000  # within the deployed Mosquitto's queue, and within each vehicle's burst
TOPICS = Topics("town")
RECEIVED = "firstmile_messages_received_total"


def packet(first_byte, body):
    length, size = bytearray(), len(body)
    while size >= 128:
        length.append(size % 128 + 128)
        size //= 128
    return bytes([first_byte, *length, size]) + body


def text(value):
    return len(value.encode()).to_bytes(2, "big") + value.encode()


class Sender:
    """A vehicle that writes ready-made MQTT packets, so that making the load takes little from what is measured."""

    def __init__(self, settings, vehicle_id, point):
        self.id, self.point = vehicle_id, point
        self.socket = socket.create_connection(Address.parse(settings.broker.address))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        flags, login = 0x02, b""
        if settings.tls.ca:
            context = ssl.create_default_context(cafile=settings.tls.ca)
            self.socket = context.wrap_socket(self.socket, server_hostname="localhost")
            flags, login = (
                0xC2,
                text(vehicle_id) + text(Credentials(settings.credentials).logins().vehicles[vehicle_id]),
            )
        self.socket.sendall(packet(0x10, text("MQTT") + bytes([4, flags, 0, 0]) + text(vehicle_id) + login))
        assert self.socket.recv(4)[-1] == 0, "the broker refused the login"

    def send(self, copies=1):
        now = datetime.now(UTC).isoformat()
        fix = {"time": now, "lat": self.point.lat, "lon": self.point.lon, "seats_free": 8, "range_m": 30000.0}
        payload = json.dumps(fix | {"heading_deg": 90.0}).encode()
        self.socket.sendall(packet(0x30, text(TOPICS.telemetry(self.id)) + payload) * copies)


def send_steadily(senders, rate, seconds, copies=1):
    started = time.monotonic()
    for number in range(rate * seconds // copies):
        if (early := started + number * copies / rate - time.monotonic()) > 0.002:
            time.sleep(early)
        senders[number % len(senders)].send(copies)
    return time.monotonic() - started


def bare_subscriber(settings, count, ready):
    """It counts, and does not even parse."""

    def counted(*_):
        count.value += 1

    client = Paho(CallbackAPIVersion.VERSION2)
    if settings.tls.ca:
        client.tls_set(str(settings.tls.ca))
        client.username_pw_set("operator@town", settings.tokens.of(Role.OPERATOR))
    client.on_connect = lambda *_: client.subscribe(TOPICS.telemetry())
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = counted
    client.connect(*Address.parse(settings.broker.address))
    client.loop_forever()


def cpu_seconds(process):
    return sum(process.cpu_times()[:2])


def is_idle(processes):
    before = sum(map(cpu_seconds, processes))
    time.sleep(1)
    return sum(map(cpu_seconds, processes)) - before < 0.05


def capacity(senders, pid, count):
    """Messages a second from the first sent until the last is taken, and CPU time a message."""
    process = psutil.Process(pid)
    before, cpu_before, started = count(), cpu_seconds(process), time.monotonic()
    for _ in range(10):
        for sender in senders:
            sender.send(BACKLOG // 10 // len(senders))
    taken, ended = 0, time.monotonic()
    while taken < BACKLOG and time.monotonic() - ended < 3:
        time.sleep(0.05)
        if (now_taken := count() - before) > taken:
            taken, ended = now_taken, time.monotonic()
    cpu_us = 1e6 * (cpu_seconds(process) - cpu_before) / taken
    return {"a_second": round(taken / (ended - started)), "cpu_us_each": round(cpu_us), "lost": int(BACKLOG - taken)}


def bare_capacity(settings, senders):
    spawn = multiprocessing.get_context("spawn")
    count, ready = spawn.RawValue("q"), spawn.Event()
    process = spawn.Process(target=bare_subscriber, args=(settings, count, ready), daemon=True)
    process.start()
    try:
        assert ready.wait(60), "the bare subscriber did not connect"
        return capacity(senders, process.pid, lambda: count.value)
    finally:
        process.kill()
        process.join()


def steady(senders, gateway, seconds):
    process = psutil.Process(gateway.process.pid)
    names = (RECEIVED, "firstmile_messages_skipped_total", "firstmile_telemetry_age_seconds_sum")
    before, cpu_before = [gateway.metric(name) for name in names], cpu_seconds(process)
    elapsed = send_steadily(senders, STEADY_RATE, seconds)
    time.sleep(0.25)
    taken, skipped, age_s = (gateway.metric(name) - old for name, old in zip(names, before, strict=True))
    return {
        "a_second": round(taken / elapsed),
        "not_taken_after_250_ms": int(STEADY_RATE * seconds - taken),
        "skipped": int(skipped),
        "mean_age_ms": round(1000 * age_s / taken, 1),
        "share_of_a_core": round((cpu_seconds(process) - cpu_before) / elapsed, 2),
    }


def flood(flooder, quiet, settings, seconds):
    flooding = threading.Thread(target=send_steadily, args=([flooder], FLOOD_RATE, seconds, 20))
    flooding.start()
    delays = []
    with Client.from_config(settings) as api:
        while flooding.is_alive():
            sent = time.time()
            quiet.send()
            while api.vehicle(quiet.id).fix_time.ToMicroseconds() < 1e6 * sent and time.time() < sent + 10:
                time.sleep(0.005)
            delays.append(1000 * (time.time() - sent))
            time.sleep(0.05)
    return {"fixes": len(delays), "median_ms": round(statistics.median(delays)), "longest_ms": round(max(delays))}


def measure(kind, tls, seconds, folder):
    settings = local_settings(folder, secure=tls)
    roads, rng = load_roads(None, None), random.Random(1)
    places = {f"bus-{number}": roads.snap(roads.random_point(rng)).point for number in range(VEHICLES)}
    for vehicle_id in places if tls else ():
        Credentials(settings.credentials).add(vehicle_id)
    with ExitStack() as stack:
        stack.enter_context(Broker(kind, settings, folder / "broker"))
        senders = [Sender(settings, vehicle_id, point) for vehicle_id, point in places.items()]
        results = {"bare paho, capacity": bare_capacity(settings, senders)}
        scheduler, gateway = (stack.enter_context(Service(name, settings)) for name in ("scheduler", "gateway"))
        wait_for(lambda: scheduler.get("/readyz") and gateway.get("/readyz"), timeout=180)
        workers = psutil.Process(scheduler.process.pid).children
        wait_for(lambda: is_idle(workers(recursive=True)), timeout=180, what="the optimiser to be loaded")
        send_steadily(senders, VEHICLES, 1)
        results["gateway, steady"] = steady(senders, gateway, seconds)
        wait_for(lambda: is_idle([psutil.Process(gateway.process.pid)]), what="the gateway to catch up")
        results["gateway, capacity"] = capacity(senders, gateway.process.pid, lambda: gateway.metric(RECEIVED))
        results["another vehicle's fix in a flood"] = flood(*senders[:2], settings, seconds // 2)
        status = Path(f"/proc/{gateway.process.pid}/status").read_text()
        results["gateway, peak memory"] = {"mb": round(int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6)}
        results["gateway, links to the broker"] = {"lost": gateway.log.count("no link to the broker")}
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--broker", choices=BROKERS, default="mosquitto")
    parser.add_argument("--tls", action="store_true", help="with TLS, logins and access lists")
    parser.add_argument("--seconds", type=int, default=20, choices=range(2, 601), metavar="2..600")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = measure(options.broker, options.tls, options.seconds, Path(folder))
    for name, figures in results.items():
        print(f"{name:34}", "  ".join(f"{key} {value}" for key, value in figures.items()))
    print(f"load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
