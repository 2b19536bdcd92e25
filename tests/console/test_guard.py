"""Who is let in. No scheduler runs here, so a request that passes the guard ends in 503."""

import asyncio

import pytest
from aiohttp.test_utils import TestClient as HttpClient
from aiohttp.test_utils import TestServer as HttpServer

from firstmile.console.calls import ConsoleClient, SharedRead
from firstmile.console.server import build_app
from firstmile.errors import InputError
from firstmile.settings.schema import Settings
from tests.support import free_port

ADMITTED = 503
TOKENS = {"operator": "the-token-of-an-operator", "backend": "the-token-of-a-backend"}
OPERATOR, BACKEND = ({"Authorization": f"Bearer {token}"} for token in TOKENS.values())
PUBLIC = {"listen": "0.0.0.0:8080"}  # only what the guard is told: the test's server stays on loopback
CLICK = {"lat": 48.0, "lon": 15.0}


def answer(method="GET", path="/api/state", settings=None, **request):
    async def ask():
        nobody = {"addresses": [f"127.0.0.1:{free_port()}"]}
        chosen = Settings().changed(scheduler=nobody, notifier=nobody, **settings or {})
        async with (
            ConsoleClient.from_config(chosen, timeout_s=0) as client,
            HttpClient(HttpServer(build_app(client, chosen))) as browser,
        ):
            return await browser.request(method, path, **request)

    return asyncio.run(ask())


@pytest.mark.parametrize(
    ("headers", "without_tokens", "with_tokens"),
    [
        ({}, ADMITTED, ADMITTED),
        ({"Host": "localhost:8080", "Origin": "http://localhost:8080"}, ADMITTED, ADMITTED),
        ({"Host": "[::1]:8080", "Sec-Fetch-Site": "same-origin"}, ADMITTED, ADMITTED),
        ({"Host": "rebound.example:8080", "Sec-Fetch-Site": "same-origin"}, 403, 401),
        ({"Host": "127.0.0.1.rebound.example"}, 403, 401),
        ({"X-Forwarded-For": "192.0.2.1"}, 403, 401),
        ({"Host": "map.example", **OPERATOR}, 403, ADMITTED),
        ({"Sec-Fetch-Site": "cross-site"}, 403, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403, 403),  # another port of localhost
        ({"Origin": "http://other.example"}, 403, 403),
        ({"Origin": "null"}, 403, 403),
    ],
)
def test_on_loopback_only_this_machines_own_page_needs_no_token(headers, without_tokens, with_tokens):
    assert answer(headers=headers).status == without_tokens
    assert answer(headers=headers, settings={"tokens": TOKENS}).status == with_tokens


@pytest.mark.parametrize("path", ["/api/state", "/api/streets", "/api/rides/a", "/api/vehicles/a"])
def test_beyond_loopback_only_the_operator_is_let_in(path):
    settings = {"console": PUBLIC, "tokens": TOKENS}
    statuses = [answer("GET", path, settings, headers=h).status for h in ({"Host": "localhost"}, BACKEND, OPERATOR)]
    assert statuses == [401, 401, ADMITTED]


def test_beyond_loopback_it_starts_without_tokens_only_if_asked_to():
    with pytest.raises(InputError, match="allow_anonymous"):
        answer(settings={"console": PUBLIC})
    assert answer(settings={"console": PUBLIC, "tokens": {"allow_anonymous": True}}).status == ADMITTED


def test_it_says_so_if_it_lacks_the_operators_token():
    with pytest.raises(InputError, match="operator's token"):
        answer(settings={"tokens": {"backend": TOKENS["backend"]}})


@pytest.mark.parametrize("path", ["quotes", "bookings", "rides/a/cancel", "rides/a/move", "vehicles/a/withdraw"])
def test_a_change_needs_the_operator_even_on_loopback_and_never_comes_from_another_site(path):
    body, other_site = {"origin": CLICK}, OPERATOR | {"Sec-Fetch-Site": "cross-site"}
    asked = ({}, BACKEND, other_site, OPERATOR)
    statuses = [answer("POST", f"/api/{path}", {"tokens": TOKENS}, json=body, headers=h).status for h in asked]
    assert statuses == [401, 401, 403, ADMITTED]
    assert answer("POST", f"/api/{path}", data="{}").status == 415  # all that a form can send


def test_only_the_demo_books_by_a_click():
    assert answer("POST", "/api/rides", json=CLICK).status == 403
    assert answer("POST", "/api/rides", {"console": {"booking": True}}, json=CLICK).status == ADMITTED


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"data": '{"lat": 48, "lon": 15}'}, 415),
        ({"json": {"lat": 91, "lon": 15}}, 400),
        ({"json": {"lat": float("nan"), "lon": 15}}, 400),
        ({"json": [48, 15]}, 400),
        ({"json": {"lat": "4" * 40_000}}, 413),
    ],
)
def test_a_bad_click_is_refused(body, status):
    assert answer("POST", "/api/rides", {"console": {"booking": True}}, **body).status == status


def test_the_page_may_not_be_framed_or_load_from_elsewhere():
    policy = answer(path="/").headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy


def test_viewers_share_a_reading_but_not_an_old_failure():
    outcomes = [OSError("no answer"), "first", "second"]

    async def read():
        if isinstance(outcome := outcomes.pop(0), OSError):
            raise outcome
        return outcome

    async def view():
        shared = SharedRead(read, fresh_s=1000)
        with pytest.raises(OSError):
            await shared.get()
        return [*await asyncio.gather(shared.get(), shared.get()), await shared.get()]

    assert asyncio.run(view()) == ["first"] * 3
