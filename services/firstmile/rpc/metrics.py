"""How long calls take and how they fail, for any gRPC server."""

import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

import grpc
from prometheus_client import CollectorRegistry, Counter, Histogram

from firstmile.processes.monitoring import LATENCY_BUCKETS
from firstmile.rpc.guards import Continuation, surround


class RpcMetrics(grpc.aio.ServerInterceptor):
    """Times the unary `methods`, given by their bare names, and counts the errors of every call."""

    def __init__(self, registry: CollectorRegistry, zone: str, methods: Iterable[str] = ()) -> None:
        durations = Histogram(
            "firstmile_rpc_duration_seconds",
            "Unary calls served",
            ["zone", "method"],
            buckets=LATENCY_BUCKETS,
            registry=registry,
        )
        errors = Counter("firstmile_rpc_errors_total", "Calls that failed", ["zone", "code"], registry=registry)
        self._durations = {method: durations.labels(zone, method) for method in methods}
        self._errors = {code: errors.labels(zone, code.name) for code in grpc.StatusCode if code.name != "OK"}

    async def intercept_service(self, continuation: Continuation, handler_call_details: grpc.HandlerCallDetails) -> Any:
        handler, method = await continuation(handler_call_details), handler_call_details.method
        if handler is None or not method.startswith("/firstmile."):
            return handler
        return surround(handler, partial(self._measure, self._durations.get(method.rpartition("/")[2])))

    @asynccontextmanager
    async def _measure(self, duration: Histogram | None, _request: object, context: Any) -> AsyncIterator[None]:
        started = time.perf_counter()
        try:
            yield
        except Exception:
            self._errors.get(context.code(), self._errors[grpc.StatusCode.UNKNOWN]).inc()
            raise
        finally:
            if duration:
                duration.observe(time.perf_counter() - started)
