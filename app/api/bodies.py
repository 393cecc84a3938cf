"""Reads request bodies, and refuses those that exceed a size limit."""

import tempfile
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import UploadFile
from starlette.types import Message

from app.domain.errors import InvalidRequest, TooLarge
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


async def _upload(request: Request) -> bytes:
    """Returns the raw body, or the single file of a multipart form."""
    request = limited(request, LARGEST_UPLOAD)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        with tempfile.SpooledTemporaryFile(LARGEST_JSON) as file:  # a body of unstated length may yet prove too large
            async for chunk in request.stream():
                file.write(chunk)
            file.seek(0)
            return file.read()
    async with request.form(max_part_size=LARGEST_UPLOAD) as form:
        parts = form.multi_items()
        if len(parts) != 1:
            raise InvalidRequest(
                f"The form has {len(parts)} parts. Send one file, and put its options in the query string."
            )
        part = parts[0][1]
        return await part.read() if isinstance(part, UploadFile) else part.encode()


Upload = Annotated[bytes, Depends(_upload)]
