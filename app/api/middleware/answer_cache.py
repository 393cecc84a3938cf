"""Caches the responses for current forecasts, so that a repeated request only checks that they are still valid."""

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 16 * 2**20
"""The memory that each process may spend on cached responses. The least recently used are dropped first."""


@dataclass(frozen=True)
class _Answer:
    version: Hashable
    headers: list[tuple[bytes, bytes]]
    body: bytes
    size: int


class AnswerCache:
    def __init__(self) -> None:
        self._answers: OrderedDict[bytes, _Answer] = OrderedDict()
        self._size = 0

    async def serve(
        self, request: bytes, version: Hashable, app: ASGIApp, scope: Scope, receive: Receive, send: Send
    ) -> None:
        """Sends the cached response if it has this version. Otherwise it runs the app and caches the response.

        `version` must be read before the app runs. If the inputs change meanwhile, the response is cached under an
        outdated version and is never served again.
        """
        if (kept := self._answers.get(request)) and kept.version == version:
            self._answers.move_to_end(request)
            await send({"type": "http.response.start", "status": 200, "headers": kept.headers})
            await send({"type": "http.response.body", "body": kept.body})
            return
        messages: list[Message] = []

        async def noting(message: Message) -> None:
            messages.append(message)
            await send(message)

        await app(scope, receive, noting)
        is_whole = len(messages) == 2  # not streamed
        if is_whole and messages[0]["status"] == 200 and (b"cache-control", b"no-store") not in messages[0]["headers"]:
            body = messages[1]["body"]
            self._keep(request, _Answer(version, messages[0]["headers"], body, len(request) + len(body)))

    def _keep(self, request: bytes, answer: _Answer) -> None:
        if old := self._answers.pop(request, None):
            self._size -= old.size
        self._answers[request] = answer
        self._size += answer.size
        while self._size > MOST_BYTES:
            self._size -= self._answers.popitem(last=False)[1].size
