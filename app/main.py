"""Wiring: the one place that knows every part of the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from app.api.application import create_api
from app.domain.time import Clock, system_clock
from app.jobs.embedded import EmbeddedRunner
from app.services.context import Context
from app.settings import Settings, read_settings


def create_app(settings: Settings | None = None, clock: Clock = system_clock) -> FastAPI:
    """The API, with a job runner that lives as long as it does."""
    settings = settings or read_settings()
    context = Context.open(settings, clock)
    context.database.migrate()
    runner = EmbeddedRunner(context, partial(Context.open, settings, clock), scheduler=settings.scheduler == "on")

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        runner.start()
        yield
        await run_in_threadpool(runner.stop)
        context.database.close()

    return create_api(context, settings.api_key.get_secret_value() if settings.api_key else None, runner.wake, lifespan)
