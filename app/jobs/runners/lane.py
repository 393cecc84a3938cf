"""Runs a claimed job in a child process, and renews its lease meanwhile. Both runners use this."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from app.domain.errors import Unavailable
from app.domain.job import Job, JobKind
from app.jobs import lifecycle
from app.jobs.runners.process import JobProcess
from app.services.context import Context
from app.store.claims import LEASE

log = logging.getLogger(__name__)

TICK_SECONDS = 5
"""How often the scheduler looks for due jobs: a shorter time starts them sooner, but queries the database more."""

WATCH_SECONDS = 0.5
"""How often a lane checks whether the runner is stopping and its job is still wanted. Each check is a query."""

RENEW_SECONDS = LEASE / 4
"""A lease is renewed early enough to survive two failed renewals."""

RETRY_SECONDS = 1
"""The pause after an error, so that a lasting fault does not flood the log."""


class Lane:
    """Runs the jobs of one kind, so that no kind holds up another."""

    def __init__(self, context: Context, kind: JobKind, stopping: threading.Event) -> None:
        self._context, self._kind, self._stopping = context, kind, stopping
        self._process = self._spawn() if kind == "training" else None  # ready before a user waits for it

    def _spawn(self) -> JobProcess:
        return JobProcess(self._context, urgent=self._kind in ("forecast", "weather"))

    def run(self, job: Job) -> None:
        """Runs the job until it ends or gives way. If the runner stops meanwhile, the job goes back to the queue."""
        if self._process is None or not self._process.alive:
            self._process = self._spawn()
        self._process.start(job)
        try:
            self._watch(self._process, job)
        except lifecycle.Withdrawn:
            lifecycle.log_withdrawal(job)
            self.close()
        except ChildProcessError:
            log.warning("The %s job of %s was cut short, and will run again", job.kind, job.substation_id)
            self.close()
            lifecycle.release(self._context, job, counts=not self._stopping.is_set())

    def _watch(self, process: JobProcess, job: Job) -> None:
        renewed, is_held = time.monotonic(), True
        while not process.wait(WATCH_SECONDS):
            if self._stopping.is_set():
                raise ChildProcessError
            if not is_held:  # seen a wait ago, so the process has had time to report a job that it ended itself
                raise lifecycle.Withdrawn
            with suppress(Unavailable):
                is_held = lifecycle.is_held(self._context, job)
                if time.monotonic() - renewed > RENEW_SECONDS:
                    renewed = time.monotonic()
                    lifecycle.renew(self._context, job)

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None


def in_a_loop(step: Callable[[], None], stopping: threading.Event) -> threading.Thread:
    """Starts a thread that repeats `step` until `stopping` is set, and carries on after any error."""

    def repeat() -> None:
        while not stopping.is_set():
            try:
                step()
            except Exception as error:
                if not isinstance(error, Unavailable):  # the database has already logged that error
                    log.exception("The job runner hit an error, and will continue")
                stopping.wait(RETRY_SECONDS)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    return thread
