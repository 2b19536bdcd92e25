"""Work that takes too long for a command. It is done a slice at a time, so that no booking waits behind it."""

from collections.abc import Iterator

Job = Iterator[None]
"""Each step is a slice. The zone may change in any way between two of them."""


class Jobs:
    def __init__(self, now: float) -> None:
        self.now = now  # of the slice under way
        self._waiting: dict[tuple[str, object], Job] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def __contains__(self, key: tuple[str, object]) -> bool:
        return key in self._waiting

    def add(self, kind: str, subject: object, job: Job) -> None:
        """In place of the like job that is part done, since that has passed over what is new."""
        self._waiting[kind, subject] = job

    def run_slice(self, now: float) -> None:
        """Jobs take turns."""
        if self._waiting:
            job, self.now = self._waiting.pop(key := next(iter(self._waiting))), now
            if next(job, False) is None:
                self._waiting.setdefault(key, job)
