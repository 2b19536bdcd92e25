"""A service's /metrics, /healthz and /readyz."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

import prometheus_client
from prometheus_client import CollectorRegistry, Gauge, ProcessCollector

from firstmile.errors import InputError
from firstmile.processes.address import Address

# Seconds. The edges include the latency targets: 20 ms, 100 ms and 250 ms.
LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 2.5, 5, 10, 30)
TRIP_BUCKETS = (30, 60, 120, 180, 240, 300, 420, 600, 900, 1200, 1800, 3600)
ERROR_BUCKETS = (5, 10, 20, 30, 60, 90, 120, 180, 300, 600)
RATIO_BUCKETS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 10)


def new_registry() -> CollectorRegistry:
    """One for each service, with the process's CPU and memory in it."""
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    return registry


def export_readiness(registry: CollectorRegistry, zone: str, service: str, ready: Callable[[], bool]) -> None:
    gauge = Gauge("firstmile_ready", "1 while /readyz answers 200", ["zone", "service"], registry=registry)
    gauge.labels(zone, service).set_function(ready)


@contextmanager
def serve_monitoring(listen: str, registry: CollectorRegistry, ready: Callable[[], bool]) -> Iterator[None]:
    """Serve from a thread. /healthz answers while the process lives, /readyz only while `ready()`."""
    address = Address.parse(listen)

    class Handler(BaseHTTPRequestHandler):
        timeout = 5

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._reply(HTTPStatus.OK, prometheus_client.generate_latest(registry))
            elif path == "/healthz" or (path == "/readyz" and ready()):
                self._reply(HTTPStatus.OK, b"ok\n")
            elif path == "/readyz":
                self._reply(HTTPStatus.SERVICE_UNAVAILABLE, b"not ready\n")
            else:
                self._reply(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n")

        def _reply(self, status: HTTPStatus, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """A scrape is no event."""

    class Server(ThreadingTCPServer):
        address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        allow_reuse_address = True
        daemon_threads = True

        def handle_error(self, request: object, client_address: object) -> None:
            """A scraper that hangs up is not our fault."""

    try:
        server = Server(address, Handler)
    except OSError as error:
        raise InputError(f"cannot serve metrics on {address}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="monitoring", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
