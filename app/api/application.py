"""Builds the FastAPI application from the routes and the middleware."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import FastAPI
from starlette.routing import Mount, Route
from starlette.types import Lifespan

from app.api import docs_page, openapi
from app.api.middleware.access import AccessControl, Gate
from app.api.middleware.proxies import RelativeLocation
from app.api.middleware.request_log import RequestLog
from app.api.problems import handle_errors
from app.api.rights import public
from app.api.routes import (
    alerts,
    drivers,
    events,
    fleet,
    fleet_accuracy,
    forecasts,
    health,
    jobs,
    load,
    members,
    metrics,
    models,
    peaks,
    profiles,
    scores,
    setting_up,
    substations,
    weather,
)
from app.dashboard import site
from app.services.context import Context

RESOURCES = (
    health,
    substations,
    load,
    weather,
    drivers,
    events,
    profiles,
    forecasts,
    peaks,
    members,
    alerts,
    fleet,
    scores,
    fleet_accuracy,
    jobs,
    models,
    metrics,
    setting_up,
)
"""The route modules, in the order in which a request's path is matched against them."""


def create_api(lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    """Builds the application. It can serve requests only after `attach` has given it a database."""
    app = FastAPI(
        title="feedercast",
        version=version("feedercast"),
        description=openapi.DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=lifespan,
        openapi_tags=[{"name": tag} for tag in dict.fromkeys(each.router.tags[0] for each in RESOURCES[1:])],
        openapi_url=None,  # `docs_page` serves it
        servers=[{"url": ".", "description": "The service that serves this document"}],
    )
    for resource in RESOURCES:
        app.router.routes.extend(resource.router.routes)
    app.router.routes.extend(
        [*docs_page.ROUTES, Route("/", public(site.index)), Mount("/dashboard", public(site.FILES))]
    )
    app.add_middleware(AccessControl)
    app.add_middleware(RelativeLocation)
    app.add_middleware(RequestLog)
    handle_errors(app)
    derive = app.openapi
    app.openapi = lambda: openapi.completed(derive(), app.state.context.clock())  # type: ignore[method-assign]
    return app


def attach(app: FastAPI, context: Context, wake: Callable[[], None]) -> None:
    """`wake` tells the job runner that there is work."""
    app.state.context, app.state.wake, app.state.gate = context, wake, Gate(context)
