"""Decides who may call which route. Until the first key is created, only this machine may call the service."""

import hmac
import ipaddress
import re
import time
from contextlib import suppress
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.middleware.answer_cache import AnswerCache
from app.api.middleware.key_checks import KeyChecker
from app.api.middleware.rate_limit import RateLimit
from app.api.problems import response_to
from app.api.routing import SUBSTATION
from app.domain.access import Access, Role
from app.domain.errors import Forbidden, ForeignRequest, Problem, Unauthorized, Unavailable
from app.domain.time import INTERVALS, MINUTE
from app.services.context import Context
from app.services.network import keys

OPEN_PATHS = ("/", "/healthz", "/readyz", "/docs", "/openapi.json")
OPEN_FOLDERS = ("/static-offline-docs/", "/dashboard/")

OF_A_SUBSTATION = re.compile(r"/v1/substations/([^/]+)(/.*)?", re.DOTALL)
CURRENT_FORECAST = re.compile(r"/v1/substations/([\w.-]{1,64})(/forecast|/forecast/next-hour)", re.ASCII)
OTHER_ORIGIN = re.compile(rb"%[67]|origin=(?!now(&|$))")
"""Matches a query that may ask for an origin other than `now`, including one spelt with percent-escapes."""

SHORTEST_INTERVAL = min(INTERVALS) * MINUTE
"""A new interval begins this often at some step or in some time zone, so a cached forecast expires that often."""


def role_for(method: str, path: str) -> Role:
    """Returns the role that a request needs: `read` to read, `admin` to change a substation, otherwise `write`."""
    if method in ("GET", "HEAD"):
        return "read"
    match = OF_A_SUBSTATION.fullmatch(path)
    return "admin" if match and not match[2] else "write"


class Gate:
    """Holds the state that access control keeps between requests: key checks, rate limits and cached answers."""

    def __init__(self, context: Context) -> None:
        settings = context.settings
        self.key_checker, self.answers, self.clock = KeyChecker(context), AnswerCache(), context.clock
        self._master = keys.hashed(settings.api_key.get_secret_value()) if settings.api_key else ""
        self._limit = RateLimit(settings.rate_limit) if settings.rate_limit else None

    async def check_open_path(self, headers: Headers) -> None:
        """Checks a request to a path that needs no key. Such paths must answer even when the database is down."""
        if not self.key_checker.locked and (foreign := _foreign(headers)):
            with suppress(Unavailable):
                await self.key_checker.ask(None, None)
            if not self.key_checker.locked:
                raise foreign

    async def admit(self, headers: Headers, substation_id: str | None) -> tuple[Access, keys.KeyCheck]:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        hash = keys.hashed(key.strip()) if scheme.lower() == "bearer" else None
        is_master = hmac.compare_digest(hash or "-", self._master)
        if hash is None and self.key_checker.locked:
            raise Unauthorized(Unauthorized.example)
        found = await self.key_checker.ask(None if is_master else hash, substation_id)
        if not found.locked:
            if foreign := _foreign(headers):
                raise foreign
            access = Access("none")
        elif is_master:
            access = Access("FEEDERCAST_API_KEY")
        elif hash in found.access:
            access = found.access[hash]
        else:
            wrong = "That key is wrong, or was revoked. Create a new one with `feedercast keys add`."
            raise Unauthorized(wrong if hash else Unauthorized.example)
        if self._limit:
            self._limit.count(access.key_id, time.monotonic())
        return access, found


class AccessControl:
    """Checks the key before routing, so that a refused caller learns nothing and its body is never read."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        gate: Gate = scope["app"].state.gate
        path, query, headers = scope["path"], scope["query_string"], Headers(scope=scope)
        current = scope["method"] == "GET" and not OTHER_ORIGIN.search(query) and CURRENT_FORECAST.fullmatch(path)
        try:
            if path in OPEN_PATHS or path.startswith(OPEN_FOLDERS):
                await gate.check_open_path(headers)
            else:
                scope["access"], found = await gate.admit(headers, current[1] if current else None)
                _check(scope["access"], scope["method"], path)
        except Problem as refusal:
            return await response_to(refusal)(scope, receive, send)
        if not current:
            return await self._app(scope, receive, send)
        scope["route_path"] = SUBSTATION + current[2]
        request = b" ".join([path.encode(), query, headers.get("accept", "").encode()])
        version = found.versions.get(current[1]), gate.clock() // SHORTEST_INTERVAL
        return await gate.answers.serve(request, version, self._app, scope, receive, send)


def _check(access: Access, method: str, path: str) -> None:
    access.check_role(role_for(method, path))
    if access.substations is None:
        return
    if match := OF_A_SUBSTATION.fullmatch(path):
        access.check_substation(match[1])
    elif path == "/metrics":
        raise Forbidden(
            "The metrics cover all substations, but your key is limited to some of them. Use a key without that limit."
        )


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _foreign(headers: Headers) -> Problem | None:
    """Returns the error for a request from another site or host name, or None for a local request.

    A web page can reach a loopback port through the user's browser, under its own Origin or its own Host.
    """
    host, origin = headers.get("host", "localhost"), headers.get("origin")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        return ForeignRequest(ForeignRequest.example)
    if origin is not None and origin.partition("://")[2].lower() != host.lower():
        return ForeignRequest(
            "Without a key, this service refuses requests from other websites. Set FEEDERCAST_API_KEY to allow them."
        )
    return None
