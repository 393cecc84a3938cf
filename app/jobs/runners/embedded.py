"""The runner inside `feedercast serve`, for SQLite: a scheduler, and a thread that claims jobs for each lane."""

import threading
from functools import partial

from app.domain.job import JOB_KINDS, JobKind
from app.jobs import lifecycle, schedule
from app.jobs.runners.lane import TICK_SECONDS, Lane, in_a_loop
from app.services.context import Context

POLL_SECONDS = 1
"""How soon a job that another process queued is noticed."""


class EmbeddedRunner:
    def __init__(self, context: Context) -> None:
        self._context, self._stopping = context, threading.Event()
        self._woken = {kind: threading.Event() for kind in JOB_KINDS}
        self._lanes: dict[JobKind, Lane] = {}
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        self._lanes = {kind: Lane(self._context, kind, self._stopping) for kind in JOB_KINDS}
        self._threads = [in_a_loop(partial(self._work, kind), self._stopping) for kind in JOB_KINDS]
        if self._context.settings.scheduler == "on":
            self._threads.append(in_a_loop(self._tick, self._stopping))

    def wake(self) -> None:
        for event in self._woken.values():
            event.set()

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        for thread in self._threads:
            thread.join()
        for lane in self._lanes.values():
            lane.close()

    def _tick(self) -> None:
        if schedule.tick(self._context):
            self.wake()
        self._stopping.wait(TICK_SECONDS)

    def _work(self, kind: JobKind) -> None:
        if job := lifecycle.claim(self._context, [kind]):
            self._lanes[kind].run(job)
        elif self._woken[kind].wait(POLL_SECONDS):
            self._woken[kind].clear()
