"""Wiring: the one place that knows every part of the service."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from app.api.application import attach, create_api
from app.domain.time import Clock, system_clock
from app.jobs.runners.embedded import EmbeddedRunner
from app.logs import configure_logging
from app.services.context import Context
from app.settings import Settings, read_settings
from app.store.schema import migrate


def create_app(settings: Settings, clock: Clock = system_clock) -> FastAPI:
    """The API. On SQLite it runs the jobs too, and on PostgreSQL workers do."""
    context = Context.open(settings, clock)
    migrate(context.database)
    runner = EmbeddedRunner(context)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        if context.database.is_sqlite:
            runner.start()
        yield
        await run_in_threadpool(runner.stop)
        context.database.close()

    app = create_api(lifespan)
    attach(app, context, runner.wake)
    return app


def from_environment() -> FastAPI:
    """What each of the server's processes runs."""
    sys.setswitchinterval(0.001)  # so that quick requests wait less for a thread that is reading an upload
    settings = read_settings()
    configure_logging(settings.log_level, as_json=True)
    return create_app(settings)
