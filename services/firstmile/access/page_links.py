"""The links that open a driver's or a rider's page.

A link's key comes after the #, which a browser sends to nobody, so that no proxy logs it. The page sends it as a token.
"""

import base64
import hmac
from typing import NamedTuple

from firstmile.access.links import Role, TokenSettings
from firstmile.ids import check_id


class DriverLogin(NamedTuple):
    vehicle_id: str
    password: str  # at the broker


def driver_link(console_url: str, login: DriverLogin, tokens: TokenSettings) -> str:
    return f"{console_url}driver#{_driver_key(login, tokens)}"


def login_in(key: str, tokens: TokenSettings) -> DriverLogin | None:
    """None unless the zone's operator made this key. Whether the login is still good is for the broker to say."""
    try:
        vehicle_id, password, _ = key.split(".")
        login = DriverLogin(check_id(_decoded(vehicle_id), "an id"), _decoded(password))
    except ValueError:
        return None
    return login if is_same(key, _driver_key(login, tokens)) else None


def rider_link(console_url: str, ride_id: str, requested_at: float, secret: bytes) -> str:
    """The time is in it, because an id may be used again once its ride is forgotten."""
    return f"{console_url}ride#{_encoded(ride_id.encode())}.{_seal(secret, f'{ride_id} {requested_at:.3f}')}"


def ride_id_in(key: str) -> str | None:
    """The key is good only if it is the one in that ride's link."""
    try:
        return check_id(_decoded(key.partition(".")[0]), "an id")
    except ValueError:
        return None


def is_same(key: str, other: str) -> bool:
    return hmac.compare_digest(key.encode(errors="replace"), other.encode(errors="replace"))


def _driver_key(login: DriverLogin, tokens: TokenSettings) -> str:
    both = ".".join(_encoded(part.encode()) for part in login)
    return f"{both}.{_seal((tokens.of(Role.OPERATOR) or '').encode(), both)}"


def _seal(secret: bytes, text: str) -> str:
    return hmac.digest(secret, text.encode(), "sha256")[:16].hex()  # no last character that a messenger would drop


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _decoded(text: str) -> str:
    return base64.urlsafe_b64decode(text + "==").decode()
