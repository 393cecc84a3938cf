"""Lets large uploads take turns, because reading one takes about ten times its size in memory.

A body waits in a temporary file, and asks for its turn only when all of it has arrived. A slow client therefore holds
up nobody.
"""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import IO

from anyio.lowlevel import RunVar

from app.domain.errors import InvalidRequest, LastingFault, RateLimited
from app.readers.limits import MEGABYTE

SMALL = MEGABYTE
"""A body of this size stays in memory, and needs no turn. That covers the regular posts of a large fleet's meters."""

MOST_WAITING_BYTES = 512 * MEGABYTE
"""The temporary files of one process may take this much space, which is enough for four of the largest uploads."""

LONGEST_WAIT_SECONDS = 120
"""An upload that gets no turn in this time is refused, before a client or a proxy gives up without an answer."""

RETRY_SECONDS = 30
"""A refused upload should wait about as long as the largest one takes."""

STALLED_SECONDS = 60
"""A client that sends nothing for this long loses the space that its body has taken."""


class Turns:
    def __init__(self) -> None:
        self._turn, self._waiting_bytes = asyncio.Lock(), 0

    @asynccontextmanager
    async def received(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[IO[bytes]]:
        """Gives a file that holds the whole body, and is positioned at its end."""
        file, size = tempfile.SpooledTemporaryFile(SMALL), 0  # noqa: SIM115 (closing it may fail, too)
        try:
            while (chunk := await _next(chunks)) is not None:
                size += len(chunk)
                self._waiting_bytes += len(chunk)
                if size > SMALL and self._waiting_bytes > MOST_WAITING_BYTES:
                    raise _too_many()
                _append(file, chunk)
            yield file
        finally:
            self._waiting_bytes -= size
            with suppress(OSError):
                file.close()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Waits until the uploads that asked earlier have been answered."""
        try:
            async with asyncio.timeout(LONGEST_WAIT_SECONDS):
                await self._turn.acquire()
        except TimeoutError:
            raise _too_many() from None
        try:
            yield
        finally:
            self._turn.release()


_OF_THE_EVENT_LOOP = RunVar[Turns]("upload turns")


def of_this_server() -> Turns:
    if (turns := _OF_THE_EVENT_LOOP.get(None)) is None:
        _OF_THE_EVENT_LOOP.set(turns := Turns())
    return turns


def no_room(error: OSError) -> LastingFault:
    return LastingFault(
        f"The upload cannot be written to a temporary file: {error.strerror}. Free some space if the server's disk is "
        f"full, or set TMPDIR there to a writable folder. Uploads of up to {SMALL // MEGABYTE} MB need no such file."
    )


async def _next(chunks: AsyncIterator[bytes]) -> bytes | None:
    try:
        async with asyncio.timeout(STALLED_SECONDS):
            return await anext(chunks, None)
    except TimeoutError:
        raise InvalidRequest(
            f"No part of the body has arrived for {STALLED_SECONDS} s, so nothing was stored. Send the request again."
        ) from None


def _append(file: IO[bytes], chunk: bytes) -> None:
    try:
        file.write(chunk)
        file.flush()
    except OSError as error:
        raise no_room(error) from error


def _too_many() -> RateLimited:
    return RateLimited(
        f"Large uploads are read one at a time, and too many are waiting. Nothing was stored. Send this one again in "
        f"{RETRY_SECONDS} s.",
        RETRY_SECONDS,
    )
