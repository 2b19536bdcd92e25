"""Why a message was not used."""

from enum import StrEnum, auto


class SkipReason(StrEnum):
    TOO_LARGE = auto()
    NOT_JSON = auto()
    BAD_ID = auto()
    BAD_FIELD = auto()
    NO_FIX = auto()  # the receiver has no position, or a poor one
    OLD = auto()
    UNMAPPED = auto()  # no setting makes anything of it
    TOO_FAST = auto()
    FULL = auto()


class Skipped(Exception):
    def __init__(self, reason: SkipReason, detail: str, event_id: str | None = None) -> None:
        super().__init__(detail)
        self.reason = reason
        self.event_id = event_id  # of a driver event that repeating will not mend
