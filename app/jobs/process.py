"""A child process that runs jobs, so that fitting never competes with requests for the interpreter."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from app.domain.errors import Unavailable
from app.domain.job import Job
from app.logs import configure_logging
from app.services import jobs
from app.services.context import Context

OpenContext = Callable[[], Context]
"""It is pickled to reach the child."""


class JobProcess:
    def __init__(self, open_context: OpenContext) -> None:
        spawn = multiprocessing.get_context("spawn")
        self._pipe, childs_end = spawn.Pipe()
        self._process = spawn.Process(target=_serve, args=(open_context, childs_end), daemon=True)
        self._process.start()
        childs_end.close()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def start(self, job: Job) -> None:
        with suppress(OSError):  # a dead child shows in `wait`
            self._pipe.send(job)

    def wait(self, seconds: float) -> bool:
        """Whether the job has ended. Raises ChildProcessError if the process has."""
        try:
            return self._pipe.poll(seconds) and bool(self._pipe.recv())
        except (EOFError, OSError):
            raise ChildProcessError from None

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()


def _serve(open_context: OpenContext, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent ends this process
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    configure_logging()
    context = open_context()
    with suppress(EOFError, BrokenPipeError):
        while True:
            job = pipe.recv()
            with suppress(Unavailable):
                jobs.run(context, job)
            pipe.send(True)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
