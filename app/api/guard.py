"""Who may call the service: holders of the key or, while there is none, this machine alone."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import response_to
from app.domain.errors import ForeignRequest, Problem, Unauthorized

OPEN_PATHS = ("/", "/healthz", "/readyz", "/docs", "/openapi.json")
OPEN_FOLDERS = ("/static-offline-docs/",)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    """It stands before the routes, so a caller without the key learns nothing and no body is read."""

    def __init__(self, app: ASGIApp, key: str | None) -> None:
        self._app, self._key = app, key

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (refusal := self._refusal(scope["path"], Headers(scope=scope))):
            challenge = {"WWW-Authenticate": "Bearer"} if isinstance(refusal, Unauthorized) else None
            await response_to(refusal, challenge)(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _refusal(self, path: str, headers: Headers) -> Problem | None:
        if self._key is None:
            return _foreign(headers)
        if path in OPEN_PATHS or path.startswith(OPEN_FOLDERS):
            return None
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return Unauthorized(Unauthorized.example)
        if not hmac.compare_digest(key.strip().encode(), self._key.encode()):
            return Unauthorized("That key is not valid. Send the one that FEEDERCAST_API_KEY is set to.")
        return None


def _foreign(headers: Headers) -> Problem | None:
    """A web page can reach a loopback port through the user's browser, under its own Origin or its own Host."""
    host, origin = headers.get("host", "localhost"), headers.get("origin")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        return ForeignRequest(ForeignRequest.example)
    if origin is not None and origin.partition("://")[2].lower() != host.lower():
        return ForeignRequest("Without a key, this service answers only its own pages. Set FEEDERCAST_API_KEY.")
    return None
