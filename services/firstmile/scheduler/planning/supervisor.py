"""Keeps one worker process ready for the event loop, and replaces it when it dies or hangs."""

import asyncio
import contextlib
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal

from firstmile.solver.worker import JobError, Worker

log = logging.getLogger(__name__)

NICENESS = 5  # a booking takes the processor from a search
PATIENCE_S = 2.0  # a late worker on a busy machine is cheaper to wait for than to replace
FIRST_WAIT_S = 120.0  # a first compilation on a slow machine
LOAD_TIMEOUT_S = 900.0  # far beyond a first compilation
RETRY_S = 5.0  # after a worker that could not even load
LONGEST_RETRY_S = 120.0  # each try may compile for a while before it fails

Failure = Literal["raised", "died", "late", "cannot load"]


@dataclass(slots=True)
class JobResult:
    value: Any = None  # the last that the job gave, even if it failed afterwards
    failure: Failure | None = "late"


@dataclass(slots=True)
class _Request:
    job: str
    arguments: tuple[object, ...]
    deadline: float  # on the loop's clock
    reply: JobResult = field(default_factory=JobResult)
    done: asyncio.Event = field(default_factory=asyncio.Event)


class WorkerSupervisor:
    def __init__(self, name: str, load_job: str, niceness: int = NICENESS) -> None:
        self._name, self._load_job, self._niceness = name, load_job, niceness
        self._cannot_load = False
        self._requests: asyncio.Queue[_Request] = asyncio.Queue()
        self._thread = ThreadPoolExecutor(1, f"{name}-link")  # its own, so that a hang holds up nobody else
        self._tried = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """Return once the first worker has loaded, has failed to, or has taken too long."""
        self._task = asyncio.create_task(self._keep())
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._tried.wait(), FIRST_WAIT_S)

    def tell(self, job: str, *arguments: object, timeout_s: float) -> _Request:
        """Queue a job in place of any that still waits, so that snapshots never pile up behind a lost worker."""
        while not self._requests.empty():
            self._requests.get_nowait()
        request = _Request(job, arguments, asyncio.get_running_loop().time() + timeout_s)
        self._requests.put_nowait(request)
        return request

    async def ask(self, job: str, *arguments: object, timeout_s: float) -> JobResult:
        """What the job has given within the time, which includes any wait for the worker."""
        if self._cannot_load:
            return JobResult(None, "cannot load")
        request = self.tell(job, *arguments, timeout_s=timeout_s)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(request.done.wait(), timeout_s)
        return JobResult(request.reply.value, request.reply.failure)

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._tried.set()
        self._thread.shutdown(wait=False)

    async def _keep(self) -> None:
        retry_s = RETRY_S
        while True:
            try:
                await self._employ(Worker(self._niceness))
            except (OSError, JobError) as error:
                log.error("the %s worker could not start: %s", self._name, error)
                self._cannot_load = True
                self._tried.set()
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _employ(self, worker: Worker) -> None:
        """Load a worker and give it jobs until it is lost."""
        loop = asyncio.get_running_loop()
        try:
            await loop.run_in_executor(self._thread, list, worker.run(self._load_job, timeout_s=LOAD_TIMEOUT_S))
            self._cannot_load = False
            self._tried.set()
            while worker.alive:
                try:
                    request = await asyncio.wait_for(self._requests.get(), 1.0)
                except TimeoutError:
                    continue  # look again whether it has died while idle
                if (left_s := request.deadline - loop.time()) > 0:
                    usable = await loop.run_in_executor(self._thread, self._run, worker, request, left_s + PATIENCE_S)
                    request.done.set()
                    if not usable:
                        return
            log.error("the %s worker died while idle and is replaced", self._name)
        finally:
            worker.kill()
            await loop.run_in_executor(self._thread, worker.close)

    def _run(self, worker: Worker, request: _Request, timeout_s: float) -> bool:
        """Fill in the reply, and say whether the worker can take another job."""
        reply = request.reply
        try:
            for value in worker.run(request.job, *request.arguments, timeout_s=timeout_s):
                reply.value = value
        except JobError as error:
            log.error("the %s worker raised:\n%s", self._name, error)
            reply.failure = "raised"
            return True
        except Exception as error:  # whatever broke the exchange, the link is now out of step
            reply.failure = "late" if isinstance(error, TimeoutError) else "died"
            log.warning("the %s worker is lost: %r", self._name, error)
            return False
        reply.failure = None
        return True
