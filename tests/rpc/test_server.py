"""A real gRPC server with TLS and roles."""

import asyncio
from contextlib import asynccontextmanager

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from firstmile.access.checks import check_exposure
from firstmile.access.links import Role, TlsSettings, TokenSettings
from firstmile.errors import InputError
from firstmile.local.broker import EmbeddedBroker
from firstmile.processes.monitoring import new_registry
from firstmile.rpc.client import bearer, open_channel
from firstmile.rpc.metrics import RpcMetrics
from firstmile.rpc.server import LARGEST_REQUEST_BYTES, RpcServer
from firstmile.settings.schema import Settings
from tests.services import local_settings

ROLES = {"firstmile.Echo": [Role.BACKEND], "firstmile.Echo/Steer": [Role.OPERATOR]}


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    return local_settings(tmp_path_factory.mktemp("zone"), secure=True)


@asynccontextmanager
async def serving(settings, interceptors=()):
    async def echo(request, context):
        return request

    rpc = RpcServer("127.0.0.1:0", settings.tls, settings.tokens, ROLES, interceptors)
    methods = dict.fromkeys(["Say", "Steer"], grpc.unary_unary_rpc_method_handler(echo))
    rpc.server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in ("firstmile.Echo", "firstmile.Unlisted")]
    )
    await rpc.start()
    try:
        async with open_channel(f"127.0.0.1:{rpc.port}", settings.tls.ca) as channel:
            yield rpc, channel
    finally:
        await rpc.stop(0)


async def outcome(channel, method="Echo/Say", token=None, request=b"hi"):
    call = channel.unary_unary(f"/firstmile.{method}")(request, metadata=bearer(token), timeout=30)
    assert not token or token not in await call.details()
    return (await call.code()).name


def test_each_role_is_refused_what_is_not_its_own(secure):
    async def scenario():
        registry = new_registry()
        async with serving(secure, [RpcMetrics(registry, "town", ["Say"])]) as (_, channel):
            for role in Role:
                for method, owner in (("Echo/Say", "backend"), ("Echo/Steer", "operator"), ("Unlisted/Say", None)):
                    expected = "OK" if role == owner else "PERMISSION_DENIED"
                    assert await outcome(channel, method, secure.tokens.of(role)) == expected
            for token in (None, "wrong-token", secure.tokens.of(Role.BACKEND)[:-1]):
                assert await outcome(channel, token=token) == "UNAUTHENTICATED"
        errors = registry.get_sample_value("firstmile_rpc_errors_total", {"zone": "town", "code": "UNAUTHENTICATED"})
        assert errors == 3
        assert registry.get_sample_value("firstmile_rpc_duration_seconds_count", {"zone": "town", "method": "Say"})

    asyncio.run(scenario())


def test_health_needs_no_token_and_starts_as_not_serving_while_reflection_needs_one(secure):
    async def scenario():
        async with serving(secure) as (rpc, channel):
            check, answers = health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckResponse
            assert (await check(health_pb2.HealthCheckRequest())).status == answers.NOT_SERVING
            await rpc.set_serving(True)
            assert (await check(health_pb2.HealthCheckRequest())).status == answers.SERVING
            ask = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
            request = reflection_pb2.ServerReflectionRequest(list_services="")
            assert (await ask(iter([request])).code()).name == "UNAUTHENTICATED"
            [answer] = [a async for a in ask(iter([request]), metadata=bearer(secure.tokens.of(Role.GATEWAY)))]
            assert "firstmile.Echo" in [service.name for service in answer.list_services_response.service]

    asyncio.run(scenario())


def test_no_plain_text_no_other_authority_and_no_oversized_request(secure, tmp_path):
    async def scenario():
        token = secure.tokens.of(Role.BACKEND)
        async with serving(secure) as (rpc, channel):
            for ca in (None, local_settings(tmp_path, secure=True).tls.ca):
                async with open_channel(f"127.0.0.1:{rpc.port}", ca) as stranger:
                    assert await outcome(stranger, token=token) == "UNAVAILABLE"
            assert await outcome(channel, token=token, request=bytes(LARGEST_REQUEST_BYTES + 1)) == "RESOURCE_EXHAUSTED"

    asyncio.run(scenario())


def test_two_servers_cannot_share_a_port():
    async def scenario():
        async with serving(Settings()) as (rpc, channel):
            assert await outcome(channel) == "OK"
            with pytest.raises(InputError, match="the port is taken"):
                RpcServer(f"127.0.0.1:{rpc.port}", TlsSettings(), TokenSettings(), ROLES)

    asyncio.run(scenario())


def test_a_certificate_with_the_wrong_key_is_named(secure):
    wrong = TlsSettings(cert=secure.tls.ca, key=secure.tls.key)

    async def scenario():
        RpcServer("127.0.0.1:0", wrong, TokenSettings(), ROLES)

    with pytest.raises(InputError, match=r"server\.key: not usable"):
        asyncio.run(scenario())


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "localhost.example.org:1"])
def test_listening_beyond_loopback_needs_credentials_or_the_setting(listen, tmp_path):
    """Each refusal comes before any socket is opened."""
    with pytest.raises(InputError, match="allow_anonymous"):
        RpcServer(listen, TlsSettings(), TokenSettings(), ROLES)
    with pytest.raises(InputError, match="the broker would listen"):
        EmbeddedBroker(Settings().changed(broker={"listen": listen}), tmp_path)
    check_exposure(listen, TokenSettings(allow_anonymous=True), "it")
    check_exposure(listen, TokenSettings(operator="x" * 16), "it")
