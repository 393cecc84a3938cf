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
from app.api.middleware.proxies import is_proxied
from app.api.middleware.rate_limit import RateLimit
from app.api.problems import response_to
from app.api.rights import Destination, public
from app.api.routing import SUBSTATION
from app.domain.access import Access
from app.domain.errors import ForeignRequest, Problem, Unauthorized, Unavailable
from app.domain.substation_settings import ID_PATTERN
from app.domain.time import INTERVALS, MINUTE
from app.services.context import Context
from app.services.network import keys

CACHED_ROUTES = (f"{SUBSTATION}/forecast", f"{SUBSTATION}/forecast/next-hour")
OTHER_ORIGIN = re.compile(rb"%[67]|origin=(?!now(&|$))")
"""Matches a query that may ask for an origin other than `now`, including one spelt with percent-escapes."""

SHORTEST_INTERVAL = min(INTERVALS) * MINUTE
"""A new interval begins this often at some step or in some time zone, so a cached forecast expires that often."""


class Gate:
    """Holds the state that access control keeps between requests: key checks, rate limits and cached answers."""

    def __init__(self, context: Context) -> None:
        settings = context.settings
        self.key_checker, self.answers, self.clock = KeyChecker(context), AnswerCache(), context.clock
        self._master = keys.hashed(settings.api_key.get_secret_value()) if settings.api_key else ""
        self._limit = RateLimit(settings.rate_limit) if settings.rate_limit else None

    async def check_public(self, scope: Scope) -> None:
        """Checks a request to a route that needs no key. Such routes must answer even when the database is down."""
        if not self.key_checker.locked and (foreign := _foreign(scope)):
            with suppress(Unavailable):
                await self.key_checker.ask(None, None)
            if not self.key_checker.locked:
                raise foreign

    async def admit(self, scope: Scope, substation_id: str | None) -> tuple[Access, keys.KeyCheck]:
        scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
        hash = keys.hashed(key.strip()) if scheme.lower() == "bearer" else None
        is_master = hmac.compare_digest(hash or "-", self._master)
        if hash is None and self.key_checker.locked:
            raise Unauthorized(Unauthorized.example)
        found = await self.key_checker.ask(None if is_master else hash, substation_id)
        if not found.locked:
            if foreign := _foreign(scope):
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
    """Checks the key against the route's rights. A refused caller learns nothing, and its body is never read."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        gate: Gate = scope["app"].state.gate
        destination = Destination.of(scope, scope["app"].routes)
        cached_for = _substation_of_current_forecast(destination, scope)
        try:
            if destination and destination.rights == public:
                await gate.check_public(scope)
            else:
                scope["access"], found = await gate.admit(scope, cached_for)
                if destination:
                    destination.check(scope["access"])
        except Problem as refusal:
            return await response_to(refusal)(scope, receive, send)
        if not (destination and cached_for):
            return await self._app(scope, receive, send)
        scope["route_path"] = destination.template
        accept = Headers(scope=scope).get("accept", "")
        request = b" ".join([scope["path"].encode(), scope["query_string"], accept.encode()])
        version = found.versions.get(cached_for), gate.clock() // SHORTEST_INTERVAL
        return await gate.answers.serve(request, version, self._app, scope, receive, send)


def _substation_of_current_forecast(destination: Destination | None, scope: Scope) -> str | None:
    """Returns the substation's id if the request is for a current forecast, whose answer may be cached."""
    if not destination or destination.template not in CACHED_ROUTES or OTHER_ORIGIN.search(scope["query_string"]):
        return None
    return destination.substation_id if re.fullmatch(ID_PATTERN, destination.substation_id or "") else None


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _foreign(scope: Scope) -> Problem | None:
    """Returns the error for a request from a proxy, another site or another host name, or None for a local request.

    A web page can reach a loopback port through the user's browser, under its own Origin or its own Host.
    """
    if is_proxied(scope):
        return ForeignRequest(
            "Without a key, this service refuses requests that came through a proxy. Make a key with "
            "`feedercast keys add`, or set FEEDERCAST_API_KEY."
        )
    headers = Headers(scope=scope)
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
