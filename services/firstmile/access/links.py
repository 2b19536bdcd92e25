"""Settings for the links between processes: the broker, TLS and tokens."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, SecretStr, field_validator, model_validator

from firstmile.processes.address import Address
from firstmile.processes.logs import hide

SHORTEST_TOKEN = 16


class Role(StrEnum):
    BACKEND = auto()
    OPERATOR = auto()
    GATEWAY = auto()
    NOTIFIER = auto()


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class BrokerSettings(_Section):
    address: str = "127.0.0.1:1883"  # where the services find it
    embedded: bool = True  # whether `firstmile up` runs it
    listen: str | None = None  # where the embedded broker listens, if not on `address`
    tls: bool = True  # false: plain MQTT even where gRPC has TLS, as for a broker on the gateway's own box
    # For a broker with accounts of its own. Otherwise a service logs in as ROLE@ZONE with its token.
    username: str | None = None
    password: SecretStr | None = None

    @field_validator("address", "listen")
    @classmethod
    def _is_address(cls, text: str | None) -> str | None:
        return text if text is None else str(Address.parse(text))


class TlsSettings(_Section):
    """With `ca`, this process connects by TLS. With `cert` and `key`, it listens by TLS."""

    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    @model_validator(mode="after")
    def _is_a_pair(self) -> Self:
        if (self.cert is None) != (self.key is None):
            raise ValueError("cert and key go together")
        return self


class TokenSettings(_Section):
    """A server with any token set refuses callers without one."""

    backend: SecretStr | None = None
    operator: SecretStr | None = None
    gateway: SecretStr | None = None
    notifier: SecretStr | None = None
    allow_anonymous: bool = False  # listen beyond loopback with no token set

    @field_validator(*map(str, Role))
    @classmethod
    def _is_a_token(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None:
            text = token.get_secret_value()
            if len(text) < SHORTEST_TOKEN or not all("!" <= character <= "~" for character in text):
                raise ValueError(f"a token is at least {SHORTEST_TOKEN} ASCII characters, without spaces")
            hide(text)
        return token

    def of(self, role: Role) -> str | None:
        token: SecretStr | None = getattr(self, role)
        return None if token is None else token.get_secret_value()

    @property
    def required(self) -> bool:
        return any(self.of(role) for role in Role)
