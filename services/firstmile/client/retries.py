"""When a failed call is tried again, and where. Every call of the API is safe to repeat."""

from collections.abc import Sequence
from time import monotonic

from grpc import RpcError, StatusCode

from firstmile.processes.address import Address
from firstmile.processes.lifecycle import Backoff

# A frozen leader accepts a connection and never answers, so one attempt may not use up the whole timeout.
_ATTEMPT_S = 3.0
_PASSING = {StatusCode.UNAVAILABLE, StatusCode.DEADLINE_EXCEEDED, StatusCode.CANCELLED, StatusCode.RESOURCE_EXHAUSTED}


class ApiError(Exception):
    """A call that the server rejected, or that nobody answered in time. A refused ride is an answer, not an error."""

    def __init__(self, code: StatusCode, details: str) -> None:
        super().__init__(code, details)
        self.code = code
        self.details = details

    def __str__(self) -> str:
        return f"{self.code.name}: {self.details}"


class ServerList:
    """The addresses of one service. Calls go to the same one until it fails."""

    def __init__(self, addresses: str | Sequence[str]) -> None:
        listed = addresses.split(",") if isinstance(addresses, str) else addresses
        self.addresses = [str(Address.parse(address.strip())) for address in listed]
        if not self.addresses:
            raise ValueError("a client needs at least one address")
        self.current = self.addresses[0]

    def move_on_from(self, address: str) -> None:
        # From the address that failed, so that many calls failing together make one step.
        self.current = self.addresses[(self.addresses.index(address) + 1) % len(self.addresses)]


class RetryState:
    """The attempts at one call."""

    def __init__(self, servers: ServerList, timeout_s: float) -> None:
        self._servers = servers
        self._deadline = monotonic() + timeout_s
        self._backoff = Backoff(longest_s=1 / len(servers.addresses))
        self._failures = 0
        self.address = servers.current

    @property
    def remaining_s(self) -> float:
        return max(self._deadline - monotonic(), 0.5)  # the last attempt, too, has a fair chance

    @property
    def timeout_s(self) -> float:
        return min(_ATTEMPT_S, self.remaining_s)

    def never_give_up(self) -> None:
        self._deadline = float("inf")
        self._backoff.reset()

    def pause_after(self, error: RpcError) -> float:
        """Seconds to wait before the next attempt, or `ApiError` if there is to be none."""
        code, details = error.code(), error.details() or ""
        if code not in _PASSING:
            raise ApiError(code, details) from None
        if code is not StatusCode.RESOURCE_EXHAUSTED:  # which comes from the leader
            self._servers.move_on_from(self.address)
        self._failures += 1
        if monotonic() >= self._deadline and self._failures >= len(self._servers.addresses):
            raise ApiError(code, details) from None
        self.address = self._servers.current
        return self.pause()

    def pause(self) -> float:
        return self._backoff.next_delay()
