"""Serves the dashboard's files, with a content security policy that blocks all other scripts and hosts."""

import os
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old files with new
}


class _Files(StaticFiles):
    def file_response(
        self, full_path: str | os.PathLike[str], stat_result: os.stat_result, scope: Scope, status_code: int = 200
    ) -> Response:
        response = super().file_response(full_path, stat_result, scope, status_code)
        response.headers.update(HEADERS)
        if Path(full_path).suffix == ".js":  # Windows may have it registered as plain text, which no browser runs
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


FILES = _Files(directory=Path(__file__).with_name("static"))


async def index(request: Request) -> Response:
    return await FILES.get_response("index.html", request.scope)
