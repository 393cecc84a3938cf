"""What both runners do with a claimed job: run it in a child process, and hold its lease meanwhile."""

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

log = logging.getLogger(__name__)

TICK_SECONDS = 5


class Lane:
    """Runs the jobs of one kind, so that no kind holds up another."""

    def __init__(self, context: Context, kind: JobKind, stopping: threading.Event) -> None:
        self._context, self._kind, self._stopping = context, kind, stopping
        self._process = self._spawn() if kind == "training" else None  # ready before a user waits for it

    def _spawn(self) -> JobProcess:
        return JobProcess(self._context, urgent=self._kind in ("forecast", "weather"))

    def run(self, job: Job) -> None:
        """If the runner stops meanwhile, the job goes back to the queue."""
        if self._process is None or not self._process.alive:
            self._process = self._spawn()
        self._process.start(job)
        renewed = time.monotonic()
        try:
            while not self._process.wait(0.2):
                if self._stopping.is_set():
                    raise ChildProcessError
                if time.monotonic() - renewed > lifecycle.LEASE / 4:
                    with suppress(Unavailable):
                        lifecycle.renew(self._context, job)
                    renewed = time.monotonic()
        except ChildProcessError:
            log.warning("The %s job of %s was cut short, and will run again", job.kind, job.substation_id)
            self.close()
            lifecycle.release(self._context, job, counts=not self._stopping.is_set())

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None


def in_a_loop(step: Callable[[], None], stopping: threading.Event) -> threading.Thread:
    """Starts a thread that outlives any error."""

    def repeat() -> None:
        while not stopping.is_set():
            try:
                step()
            except Exception as error:
                if not isinstance(error, Unavailable):  # which is logged already
                    log.exception("The job runner met an error, and goes on")
                stopping.wait(1)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    return thread
