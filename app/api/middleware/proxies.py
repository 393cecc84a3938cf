"""Recognises requests that came through a proxy, and keeps their `Location` right under the proxy's sub-path."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PROXY_HEADERS = (b"forwarded", b"x-forwarded-", b"x-real-ip", b"via")
"""A proxy reveals itself by a header whose name starts with one of these."""


def is_proxied(scope: Scope) -> bool:
    return any(name.startswith(PROXY_HEADERS) for name, _ in scope["headers"])


class RelativeLocation:
    """Rewrites `Location` relative to the request, since the caller may know the service by another scheme and path.

    A direct caller gets it unchanged, so it may still append a path from `Location` to the service's address.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not (is_proxied(scope) or scope.get("root_path")):
            return await self._app(scope, receive, send)
        root = scope.get("root_path", "")
        depth = scope["path"].removeprefix(root).count("/") - 1

        async def rewriting(message: Message) -> None:
            if message["type"] == "http.response.start" and "location" in (headers := MutableHeaders(scope=message)):
                target = urlsplit(headers["location"])
                path = target.path.removeprefix(root) if target.netloc else target.path
                headers["location"] = ("../" * depth or "./") + path.lstrip("/") + (target.query and f"?{target.query}")
            await send(message)

        return await self._app(scope, receive, rewriting)
