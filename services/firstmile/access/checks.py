"""Who may listen where, and who is calling."""

import hmac
import ssl
from collections.abc import Collection
from pathlib import Path

from firstmile.access.links import Role, TlsSettings, TokenSettings
from firstmile.errors import InputError
from firstmile.processes.address import Address


def check_exposure(listen: str, tokens: TokenSettings, what: str) -> None:
    """Refuse to let `what` listen beyond loopback for anyone at all, unless the settings ask for that."""
    if not (Address.parse(listen).is_loopback or tokens.required or tokens.allow_anonymous):
        raise InputError(
            f"{what} would listen on {listen} without credentials: set `credentials` or [tokens], "
            "or set tokens.allow_anonymous = true to let anyone in"
        )


def roles_of(token: str, tokens: TokenSettings) -> Collection[Role]:
    offered = token.encode(errors="replace")
    return [role for role in Role if (own := tokens.of(role)) and hmac.compare_digest(own.encode(), offered)]


def client_context(ca: Path) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(f"{ca}: not usable as tls.ca: {error.strerror}") from None


def server_context(tls: TlsSettings) -> ssl.SSLContext | None:
    """None without a certificate. It also proves the pair usable, for servers whose own messages are cryptic."""
    if tls.cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(tls.cert, tls.key, password="")
    except OSError as error:
        raise InputError(f"{tls.cert} and {tls.key}: not usable as tls.cert and tls.key: {error.strerror}") from None
    return context
