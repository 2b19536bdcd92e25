"""Who may use the desk. It shows where people live, and the console holds the operator's token."""

import re

from aiohttp import web

from firstmile.access.checks import check_exposure, roles_of
from firstmile.access.links import Role, TokenSettings
from firstmile.errors import InputError
from firstmile.processes.address import Address

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Real-IP", "Via")


class AccessGuard:
    """On loopback the person at this machine may look without a token. All else needs the operator's."""

    def __init__(self, listen: str, tokens: TokenSettings) -> None:
        check_exposure(listen, tokens, "the console")
        if tokens.required and tokens.operator is None:
            raise InputError("the console needs the operator's token: set tokens.operator, or add operator.token")
        self._on_loopback = Address.parse(listen).is_loopback
        self._tokens = tokens

    def admit_viewer(self, request: web.Request) -> None:
        is_open_to_all = self._tokens.allow_anonymous and not self._tokens.required
        if not (is_open_to_all or self._is_at_this_machine(request)):
            self.admit_operator(request)

    def admit_operator(self, request: web.Request) -> None:
        if not self._tokens.required:
            self.require_this_machine(request)
        elif Role.OPERATOR not in roles_of(token_of(request), self._tokens):
            raise web.HTTPUnauthorized(text="Give the operator's token.", headers={"WWW-Authenticate": "Bearer"})

    def require_this_machine(self, request: web.Request) -> None:
        if not self._is_at_this_machine(request):
            raise web.HTTPForbidden(text="Without tokens, this works only at localhost.")

    def _is_at_this_machine(self, request: web.Request) -> bool:
        return self._on_loopback and _is_local(request)


def token_of(request: web.Request) -> str:
    return request.headers.get("Authorization", "").removeprefix("Bearer ")


def is_from_another_site(request: web.Request) -> bool:
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")  # all that browsers send over plain HTTP to a host other than localhost
    return origin is not None and origin.partition("://")[2] != request.headers.get("Host")


def _is_local(request: web.Request) -> bool:
    """A site that points its own name at 127.0.0.1 still sends that name, and a proxy speaks for someone else."""
    host = re.sub(r":\d+$", "", request.headers.get("Host", "")).strip("[]").lower()
    return Address(host, 0).is_loopback and not any(name in request.headers for name in _PROXY_HEADERS)
