"""The runner inside `feedercast serve`: a scheduler, and a lane for each kind of job so that none holds up another."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import get_args

from app.domain.errors import Unavailable
from app.domain.job import Job, JobKind
from app.jobs.process import JobProcess, OpenContext
from app.services import jobs, schedule
from app.services.context import Context

log = logging.getLogger(__name__)

TICK_SECONDS = 5
POLL_SECONDS = 1
"""How soon a job that another process queued is noticed."""


class EmbeddedRunner:
    def __init__(self, context: Context, open_context: OpenContext, *, scheduler: bool) -> None:
        self._context, self._open_context, self._scheduler = context, open_context, scheduler
        self._stopping = threading.Event()
        self._woken = {kind: threading.Event() for kind in get_args(JobKind)}
        self._processes: dict[JobKind, JobProcess] = {}
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        self._processes["training"] = JobProcess(self._open_context)  # ready before a user waits for it
        steps: list[Callable[[], None]] = [partial(self._work, kind) for kind in self._woken]
        for step in [*steps, self._tick] if self._scheduler else steps:
            self._threads.append(threading.Thread(target=self._repeat, args=(step,), daemon=True))
            self._threads[-1].start()

    def wake(self) -> None:
        for event in self._woken.values():
            event.set()

    def stop(self) -> None:
        """A job that is running goes back to the queue."""
        self._stopping.set()
        self.wake()
        for thread in self._threads:
            thread.join()
        for process in self._processes.values():
            process.kill()

    def _repeat(self, step: Callable[[], None]) -> None:
        while not self._stopping.is_set():
            try:
                step()
            except Exception as error:
                if not isinstance(error, Unavailable):  # which is logged already
                    log.exception("The job runner met an error, and goes on")
                self._stopping.wait(POLL_SECONDS)

    def _tick(self) -> None:
        if schedule.tick(self._context):
            self.wake()
        self._stopping.wait(TICK_SECONDS)

    def _work(self, kind: JobKind) -> None:
        if job := jobs.claim(self._context, [kind]):
            self._run(job)
        elif self._woken[kind].wait(POLL_SECONDS):
            self._woken[kind].clear()

    def _run(self, job: Job) -> None:
        process = self._processes.get(job.kind)
        if process is None or not process.alive:
            process = self._processes[job.kind] = JobProcess(self._open_context)
        process.start(job)
        renewed = time.monotonic()
        try:
            while not process.wait(0.2):
                if self._stopping.is_set():
                    process.kill()
                    jobs.release(self._context, job, counts=False)
                    return
                if time.monotonic() - renewed > jobs.LEASE / 3:
                    with suppress(Unavailable):
                        jobs.renew(self._context, job)
                    renewed = time.monotonic()
        except ChildProcessError:
            log.warning("The process of the %s job of %s ended early", job.kind, job.substation_id)
            process.kill()
            jobs.release(self._context, job, counts=not self._stopping.is_set())
