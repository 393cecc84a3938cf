"""Reads request bodies, and refuses those that exceed a size limit."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import nullcontext
from typing import IO, Annotated

from fastapi import Depends, Request
from starlette.datastructures import UploadFile
from starlette.types import Message

from app.api import upload_turns
from app.domain.errors import InvalidRequest, TooLarge
from app.readers.formats.xlsx_sheet import ZIP_SIGNATURE
from app.readers.limits import LARGEST_UPLOAD, MEGABYTE

LARGEST_JSON = MEGABYTE


def limited(request: Request, limit: int) -> Request:
    """Wraps the request so that reading more than `limit` bytes of its body raises TooLarge."""
    too_large = TooLarge(
        f"The request body exceeds this route's limit of {limit // MEGABYTE} MB. Split it into several requests."
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large
        return message

    return Request(request.scope, receive)


async def _upload(request: Request) -> AsyncIterator[bytes]:
    """Gives the raw body, or the single file of a multipart form. A large one holds its turn while the route runs."""
    turns = upload_turns.of_this_server()
    async with turns.received(limited(request, LARGEST_UPLOAD).stream()) as body:
        if body.tell() > upload_turns.SMALL:
            async with turns.turn():
                yield await _content(request, body)
        else:
            content = await _content(request, body)
            async with turns.turn() if content.startswith(ZIP_SIGNATURE) else nullcontext():  # it may unpack to a lot
                yield content


async def _content(request: Request, body: IO[bytes]) -> bytes:
    body.seek(0)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return body.read()

    async def receive() -> Message:
        await asyncio.sleep(0)  # lets other requests be answered meanwhile
        chunk = body.read(MEGABYTE)
        return {"type": "http.request", "body": chunk, "more_body": bool(chunk)}

    try:
        async with Request(request.scope, receive).form(max_part_size=LARGEST_UPLOAD) as form:
            parts = form.multi_items()
            if len(parts) != 1:
                raise InvalidRequest(
                    f"The form has {len(parts)} parts. Send one file, and put its options in the query string."
                )
            part = parts[0][1]
            return await part.read() if isinstance(part, UploadFile) else part.encode()
    except OSError as error:
        raise upload_turns.no_room(error) from error


Upload = Annotated[bytes, Depends(_upload, scope="function")]
