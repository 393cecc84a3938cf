"""Gives each request an id, logs it and times it. An unexpected error is logged and answered with status 500."""

import logging
import re
import secrets
import time

from prometheus_client import Histogram
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import METHODS, response_to
from app.domain.errors import Problem
from app.logs import about

log = logging.getLogger("app.requests")

REQUEST_SECONDS = Histogram(
    "feedercast_request_duration_seconds",
    "How long requests took.",
    ["method", "route", "status"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
    registry=None,
)
PROBES = ("/healthz", "/readyz")
"""Requests to these health checks are logged only when they fail."""


class RequestLog:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        id = given if re.fullmatch(r"[\w.:-]{1,128}", given, re.ASCII) else secrets.token_hex(8)
        began, status = time.perf_counter(), 0

        async def with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message = {**message, "headers": [*message["headers"], (b"x-request-id", id.encode())]}
            await send(message)

        with about(request_id=id):
            try:
                await self._app(scope, receive, with_id)
            except Exception:
                log.exception("A request failed")
                if not status:  # otherwise the server cuts the response off, so the caller sees it is incomplete
                    await response_to(Problem(Problem.example))(scope, receive, with_id)
            finally:
                _note(scope, status, time.perf_counter() - began)


def _note(scope: Scope, status: int, seconds: float) -> None:
    """Logs and times a request. The query and the headers are left out, because they may contain a secret."""
    method, path = scope["method"], scope["path"]
    route = scope.get("route_path") or getattr(scope.get("route"), "path", "other")
    REQUEST_SECONDS.labels(method if method in METHODS else "other", route, status).observe(seconds)
    if status != 200 or path not in PROBES:
        fields = {"method": method, "path": path[:300], "status": status, "milliseconds": round(1000 * seconds, 1)}
        key = {"key_id": scope["access"].key_id} if "access" in scope else {}
        log.info("Answered", extra={"fields": fields | key})
