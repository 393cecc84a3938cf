"""A child process that runs jobs, so that fitting never competes with requests for the interpreter."""

import atexit
import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from app.domain.errors import Unavailable
from app.domain.job import Job
from app.domain.time import Clock
from app.jobs import lifecycle
from app.logs import configure_logging
from app.services.context import Context
from app.settings import Settings

NICENESS = 5
"""Trainings and backtests run at this lower priority, so that requests and forecasts get most of a busy CPU."""


class JobProcess:
    def __init__(self, context: Context, *, urgent: bool) -> None:
        spawn = multiprocessing.get_context("spawn")
        self._pipe, childs_end = spawn.Pipe()
        self._process = spawn.Process(
            target=_serve, args=(context.settings, context.clock, urgent, childs_end), daemon=True
        )
        self._process.start()
        childs_end.close()
        atexit.register(self.kill)  # otherwise exiting would hang, as the child ignores SIGTERM

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def start(self, job: Job) -> None:
        with suppress(OSError):  # `wait` reports a dead child
            self._pipe.send(job)

    def wait(self, seconds: float) -> bool:
        """Returns whether the job ended within that time. Raises ChildProcessError if the process has died."""
        try:
            return self._pipe.poll(seconds) and bool(self._pipe.recv())
        except (EOFError, OSError):
            raise ChildProcessError from None

    def kill(self) -> None:
        atexit.unregister(self.kill)
        self._process.kill()
        self._process.join()
        self._pipe.close()


def _serve(settings: Settings, clock: Clock, urgent: bool, pipe: Connection) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):  # they may reach the whole group, and the parent ends this process
        signal.signal(each, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if not urgent and hasattr(os, "nice"):
        os.nice(NICENESS)
    configure_logging(settings.log_level, as_json=True)
    context = Context.open(settings, clock)
    with suppress(EOFError, BrokenPipeError):
        while True:
            job = pipe.recv()
            with suppress(Unavailable):
                lifecycle.run(context, job)
            pipe.send(True)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
