"""The way in for every call: only while we lead, and with each failure turned into its gRPC status."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import grpc
from grpc import StatusCode

from firstmile.errors import InputError
from firstmile.scheduler.api.bookings import IdTakenError
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.limits import LimitError
from firstmile.scheduler.store.database import StoreError

Context = grpc.aio.ServicerContext[Any, Any]


class CallError(Exception):
    def __init__(self, code: StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class LeaderGuard:
    def __init__(self) -> None:
        self.leader: Leader | None = None

    def is_open(self) -> bool:
        return self.leader is not None

    @asynccontextmanager
    async def enter(self, context: Context) -> AsyncIterator[Leader]:
        try:
            if (leader := self.leader) is None:
                raise CallError(
                    StatusCode.UNAVAILABLE, "this scheduler is starting, a standby, or without its database"
                )
            await leader.committer.confirm_lead()
            yield leader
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
