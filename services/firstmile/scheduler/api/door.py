"""The way in for every call: only while we lead, and with each failure turned into its gRPC status."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import grpc
from grpc import StatusCode

from firstmile.errors import InputError
from firstmile.scheduler.bookings import IdTakenError
from firstmile.scheduler.limits import LimitError
from firstmile.scheduler.store.database import StoreError
from firstmile.scheduler.term import Term

Context = grpc.aio.ServicerContext[Any, Any]


class CallError(Exception):
    def __init__(self, code: StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class Door:
    def __init__(self) -> None:
        self.term: Term | None = None

    def is_open(self) -> bool:
        return self.term is not None

    @asynccontextmanager
    async def enter(self, context: Context) -> AsyncIterator[Term]:
        try:
            if (term := self.term) is None:
                raise CallError(
                    StatusCode.UNAVAILABLE, "this scheduler is starting, a standby, or without its database"
                )
            await term.journal.confirm_lead()
            yield term
        except CallError as error:
            await context.abort(error.code, str(error))
        except InputError as error:
            await context.abort(StatusCode.INVALID_ARGUMENT, str(error))
        except IdTakenError as error:
            await context.abort(StatusCode.ALREADY_EXISTS, str(error))
        except LimitError as error:
            await context.abort(StatusCode.RESOURCE_EXHAUSTED, str(error))
        except StoreError:  # its text is for the operator's log, not for callers
            await context.abort(StatusCode.UNAVAILABLE, "the scheduler cannot use its database now; repeat the call")
