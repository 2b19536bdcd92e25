"""How long calls take and how they fail, for any gRPC server."""

import inspect
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from prometheus_client import CollectorRegistry, Counter, Histogram

from firstmile.runtime.monitoring import LATENCY_BUCKETS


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

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: grpc.HandlerCallDetails
    ) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None or not handler_call_details.method.startswith("/firstmile."):
            return handler
        kind = "_".join("stream" if s else "unary" for s in (handler.request_streaming, handler.response_streaming))
        behaviour = getattr(handler, kind)
        duration = self._durations.get(handler_call_details.method.rpartition("/")[2])

        async def answer(request: object, context: Any) -> object:
            with self._measure(context, duration):
                return await behaviour(request, context)

        async def stream(request: object, context: Any) -> AsyncIterator[object]:
            with self._measure(context, None):
                async for response in behaviour(request, context):
                    yield response

        return handler._replace(**{kind: stream if inspect.isasyncgenfunction(behaviour) else answer})

    @contextmanager
    def _measure(self, context: Any, duration: Histogram | None) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        except Exception:
            self._errors.get(context.code(), self._errors[grpc.StatusCode.UNKNOWN]).inc()
            raise
        finally:
            if duration:
                duration.observe(time.perf_counter() - started)
