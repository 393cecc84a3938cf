"""The runner behind `feedercast worker`, for PostgreSQL. The procrastinate queue delivers jobs to its lanes."""

import asyncio
import logging
import signal
import threading
import uuid
from contextlib import suppress
from pathlib import Path

import procrastinate
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Status

from app.domain.errors import Unavailable
from app.domain.job import JOB_KINDS, JobKind
from app.domain.time import DAY
from app.jobs import lifecycle, schedule
from app.jobs.runners.lane import RETRY_SECONDS, TICK_SECONDS, Lane, in_a_loop
from app.services.context import Context
from app.store import queue, workers
from app.store.connection.database import Database

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
"""How often each queue is polled. Listening instead would take a database connection for each queue."""

PATIENCE_SECONDS = 5
"""How long a lane waits for the database before it restarts."""

CONNECTION_SECONDS = 20
"""A connection that was opened while the database was read-only stays so, and must therefore not be kept for long."""

FORGOTTEN_SECONDS = DAY
"""procrastinate forgets a worker after this much silence. One that was only paused then fails, and registers again."""


def connector_to(database: Database) -> procrastinate.PsycopgConnector:
    return procrastinate.PsycopgConnector(
        kwargs=database.driver_arguments,
        min_size=1,
        max_size=2,
        max_lifetime=CONNECTION_SECONDS,
        timeout=PATIENCE_SECONDS,
        reconnect_timeout=PATIENCE_SECONDS,
    )


class Worker:
    def __init__(self, context: Context, health_file: Path | None) -> None:
        self._context, self._health_file, self._stopping = context, health_file, threading.Event()
        self._id = uuid.uuid4().hex
        self._lanes = {kind: Lane(context, kind, self._stopping) for kind in JOB_KINDS}
        self._app = procrastinate.App(connector=connector_to(context.database))
        self._app.task(name=queue.TASK, pass_context=True)(self._run_job)

    async def run(self) -> None:
        """Runs jobs until SIGTERM or Ctrl-C."""
        stopped = asyncio.Event()
        for each in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(each, stopped.set)
        async with self._app.open_async():
            tasks = [asyncio.create_task(each) for each in (self._sweep(), *map(self._serve, JOB_KINDS))]
            threads = [in_a_loop(step, self._stopping) for step in (self._beat, self._tick)]
            log.info("The worker has started on %s", self._context.database)
            await stopped.wait()
            self._stopping.set()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for thread in threads:
            await asyncio.to_thread(thread.join)
        with suppress(Unavailable), self._context.database.write() as connection:
            workers.leave(connection, self._id)
        for lane in self._lanes.values():
            lane.close()
        log.info("The worker has stopped")

    def _run_job(self, message: procrastinate.JobContext, id: str) -> None:
        """Runs a scheduled job by its id. The message of a requested job stands for whichever has the next turn."""
        if self._stopping.is_set():
            return
        with suppress(Unavailable):  # a tick sends the job again
            if message.job.priority == queue.SCHEDULED:
                job = lifecycle.claim_by_id(self._context, id)
            else:
                job = lifecycle.claim(self._context, [kind for kind in JOB_KINDS if kind == message.job.queue])
            if job:
                self._lanes[job.kind].run(job)

    async def _serve(self, kind: JobKind) -> None:
        """Serves one queue, and restarts procrastinate's worker, which exits whenever the database is down."""
        while not self._stopping.is_set():
            try:
                await self._app.run_worker_async(
                    queues=[kind],
                    name=kind,
                    listen_notify=False,
                    fetch_job_polling_interval=POLL_SECONDS,
                    update_heartbeat_interval=workers.HEARTBEAT_SECONDS,
                    stalled_worker_timeout=FORGOTTEN_SECONDS,
                    delete_jobs="always",
                    install_signal_handlers=False,
                )
            except Exception as error:
                log.error("The queue of %s jobs failed, and is tried again: %s", kind, error.__cause__ or error)
            await asyncio.sleep(RETRY_SECONDS)

    async def _sweep(self) -> None:
        """Deletes the messages that dead workers held. Their jobs are sent again when their leases end."""
        manager = self._app.job_manager
        while True:
            with suppress(ConnectorException):  # the database is down, or another worker was quicker
                for message in await manager.get_stalled_jobs(seconds_since_heartbeat=workers.SILENT_SECONDS):
                    await manager.finish_job(message, Status.FAILED, delete_job=True)
            await asyncio.sleep(workers.SILENT_SECONDS)

    def _beat(self) -> None:
        with self._context.database.write() as connection:
            workers.beat(connection, self._id)
        self._stopping.wait(workers.HEARTBEAT_SECONDS)

    def _tick(self) -> None:
        lifecycle.send_again(self._context)
        if self._context.settings.scheduler == "on":
            schedule.tick(self._context)
        if self._health_file:
            self._health_file.touch()
        self._stopping.wait(TICK_SECONDS)
