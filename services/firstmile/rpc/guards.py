"""What a call must pass before it reaches its servicer."""

import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager, aclosing, asynccontextmanager
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1 import health

from firstmile.access.checks import roles_of
from firstmile.access.links import Role, TokenSettings

Continuation = Callable[[Any], Awaitable[Any]]


class RoleGuard(grpc.aio.ServerInterceptor):
    """Refuses a call before its request is read. What `roles` does not list is closed to everyone."""

    def __init__(self, tokens: TokenSettings, roles: Mapping[str, Collection[Role]]) -> None:
        self._tokens = tokens
        self._roles = roles

    async def intercept_service(self, continuation: Continuation, handler_call_details: grpc.HandlerCallDetails) -> Any:
        method = handler_call_details.method.lstrip("/")
        service = method.partition("/")[0]
        if service == health.SERVICE_NAME:  # probes carry no token
            return await continuation(handler_call_details)
        header = dict(handler_call_details.invocation_metadata or ()).get("authorization", "")
        scheme, _, token = str(header).partition(" ")
        held = roles_of(token, self._tokens) if scheme.lower() == "bearer" else ()
        if not held:
            return _refusal(grpc.StatusCode.UNAUTHENTICATED, "send a valid token as 'authorization: Bearer TOKEN'")
        handler = await continuation(handler_call_details)
        if handler is None or set(held) & set(self._roles.get(method, self._roles.get(service, ()))):
            return handler
        return _refusal(grpc.StatusCode.PERMISSION_DENIED, f"the {', '.join(held)} role may not call {method}")


class DecodingGuard(grpc.aio.ServerInterceptor):
    """Bytes that are no protobuf message are the caller's mistake; gRPC would answer UNKNOWN and log a traceback."""

    async def intercept_service(self, continuation: Continuation, handler_call_details: grpc.HandlerCallDetails) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None or handler.request_streaming or not handler.request_deserializer:
            return handler

        def decode(data: bytes) -> object:
            try:
                return handler.request_deserializer(data)
            except DecodeError:
                return None

        return surround(handler._replace(request_deserializer=decode), _require_request)


def surround(handler: Any, around: Callable[[object, Any], AbstractAsyncContextManager[None]]) -> Any:
    """The handler, of whichever kind, with each call inside `around(request, context)`."""
    kind = "_".join("stream" if many else "unary" for many in (handler.request_streaming, handler.response_streaming))
    behaviour = getattr(handler, kind)

    async def answer(request: object, context: Any) -> object:
        async with around(request, context):
            return await behaviour(request, context)

    async def stream(request: object, context: Any) -> AsyncIterator[object]:
        async with around(request, context), aclosing(behaviour(request, context)) as responses:
            async for response in responses:
                yield response

    return handler._replace(**{kind: stream if inspect.isasyncgenfunction(behaviour) else answer})


@asynccontextmanager
async def _require_request(request: object, context: Any) -> AsyncIterator[None]:
    if request is None:
        await context.abort(grpc.StatusCode.INVALID_ARGUMENT, "the request is not a valid protobuf message")
    yield


def _refusal(code: grpc.StatusCode, message: str) -> Any:
    async def refuse(_requests: object, context: Any) -> None:
        await context.abort(code, message)

    return grpc.stream_stream_rpc_method_handler(refuse)  # on the wire, this fits every kind of call
