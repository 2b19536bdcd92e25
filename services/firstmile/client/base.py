"""What the blocking and the asyncio client share: where the servers are, and who we are to them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Generic, Self, TypeVar

from firstmile.access.links import Role
from firstmile.client.retries import ServerList
from firstmile.rpc.client import bearer
from firstmile.settings.schema import Settings, load_settings

Channel = TypeVar("Channel")

_DEFAULTS = Settings()
_TIMEOUT_S = 30.0  # long enough for a standby to take over


class BaseClient(ABC, Generic[Channel]):
    def __init__(
        self,
        scheduler: str | Sequence[str] = _DEFAULTS.scheduler.listen,
        notifier: str | Sequence[str] = _DEFAULTS.notifier.listen,
        *,
        token: str | None = None,
        ca: str | Path | None = None,
        timeout_s: float = _TIMEOUT_S,
    ) -> None:
        """Each service has one HOST:PORT or several. With `ca`, connect by TLS. A call is tried for `timeout_s`."""
        self._schedulers, self._notifiers = ServerList(scheduler), ServerList(notifier)
        self._metadata = bearer(token)
        self._timeout_s = timeout_s
        addresses = {*self._schedulers.addresses, *self._notifiers.addresses}
        self._channels = {address: self._open(address, Path(ca) if ca else None) for address in addresses}

    @classmethod
    def from_config(cls, config: str | Path | Settings, *, timeout_s: float = _TIMEOUT_S) -> Self:
        """For the zone of a firstmile.toml, with the operator's token if it has one and else the backend's."""
        settings = config if isinstance(config, Settings) else load_settings(Path(config))
        token = settings.tokens.of(Role.OPERATOR) or settings.tokens.of(Role.BACKEND)
        return cls(
            settings.scheduler_addresses,
            settings.notifier_addresses,
            token=token,
            ca=settings.tls.ca,
            timeout_s=timeout_s,
        )

    @abstractmethod
    def _open(self, address: str, ca: Path | None) -> Channel: ...
