"""A gRPC server with TLS, roles, limits, health checks and reflection."""

from collections.abc import Collection, Mapping, Sequence

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from firstmile.access.checks import check_exposure, server_context
from firstmile.access.links import Role, TlsSettings, TokenSettings
from firstmile.errors import InputError
from firstmile.rpc.client import KEEPALIVE
from firstmile.rpc.guards import DecodingGuard, RoleGuard

LARGEST_REQUEST_BYTES = 4 * 1024 * 1024
MOST_CALLS = 12_000  # open at once; above the notifier's limit on watchers, whose refusal is clearer

_OPTIONS = (
    *KEEPALIVE,
    ("grpc.so_reuseport", 0),  # or two servers share a port in silence
    ("grpc.http2.min_ping_interval_without_data_ms", 1000),
    ("grpc.max_receive_message_length", LARGEST_REQUEST_BYTES),
)


class RpcServer:
    """Add servicers to `.server`, then `start()`. Health is NOT_SERVING until `set_serving(True)`.

    `roles` says who may call what. A key is a service's full name, or "service/Method", which wins.
    """

    def __init__(
        self,
        listen: str,
        tls: TlsSettings,
        tokens: TokenSettings,
        roles: Mapping[str, Collection[Role]],
        interceptors: Sequence[grpc.aio.ServerInterceptor] = (),
    ) -> None:
        check_exposure(listen, tokens, "the gRPC API")
        guards = [RoleGuard(tokens, {reflection.SERVICE_NAME: tuple(Role), **roles})] if tokens.required else []
        self.server = grpc.aio.server(
            options=_OPTIONS, interceptors=[*interceptors, *guards, DecodingGuard()], maximum_concurrent_rpcs=MOST_CALLS
        )
        self._services = sorted({name.partition("/")[0] for name in roles})
        self._health = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self.server)
        reflection.enable_server_reflection(
            [*self._services, health.SERVICE_NAME, reflection.SERVICE_NAME], self.server
        )
        self.port = self._bind(listen, tls)

    def _bind(self, listen: str, tls: TlsSettings) -> int:
        try:
            if server_context(tls) and tls.cert and tls.key:
                pair = (tls.key.read_bytes(), tls.cert.read_bytes())
                return self.server.add_secure_port(listen, grpc.ssl_server_credentials([pair]))
            return self.server.add_insecure_port(listen)
        except RuntimeError:
            raise InputError(f"cannot listen on {listen}: the port is taken, or the host is not this one") from None

    async def start(self) -> None:
        await self.set_serving(False)  # the servicer starts as SERVING
        await self.server.start()

    async def set_serving(self, serving: bool) -> None:
        answers = health_pb2.HealthCheckResponse
        for name in ("", *self._services):
            await self._health.set(name, answers.SERVING if serving else answers.NOT_SERVING)

    async def stop(self, grace_s: float = 0.5) -> None:
        await self._health.enter_graceful_shutdown()
        await self.server.stop(grace_s)
