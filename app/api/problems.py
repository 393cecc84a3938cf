"""Errors as RFC 9457 problems, in answers and in the OpenAPI document."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from app.domain.errors import (
    Ambiguous,
    InvalidRequest,
    MethodNotAllowed,
    Problem,
    Unauthorized,
    UnknownRoute,
    describe_faults,
)

MEDIA_TYPE = "application/problem+json"
METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


class ProblemOut(BaseModel):
    type: str
    title: str
    status: int
    code: str = Field(description="Stable: programs may rely on it.")
    detail: str = Field(description="The cause and the remedy, for people.")
    option: str | None = Field(None, description="For a file that can be read in several ways: what settles it.")
    choices: list[str] | None = Field(None, description="The values that `option` may take for that file.")

    @classmethod
    def of(cls, problem: Problem) -> "ProblemOut":
        return cls(**_body(type(problem), str(problem).encode(errors="replace").decode()), **_question(problem))


def _body(kind: type[Problem], detail: str) -> dict[str, Any]:
    fields = {"title": kind.title, "status": kind.status, "code": kind.code, "detail": detail}
    return {"type": f"urn:feedercast:problem:{kind.code}"} | fields


def _question(problem: Problem) -> dict[str, Any]:
    return {"option": problem.option, "choices": problem.choices} if isinstance(problem, Ambiguous) else {}


def response_to(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    content = json.dumps(_body(type(problem), str(problem)) | _question(problem))  # ASCII can quote broken Unicode
    challenge = {"WWW-Authenticate": "Bearer"} if isinstance(problem, Unauthorized) else {}
    pause = {"Retry-After": str(problem.retry_after)} if problem.retry_after else {}
    return Response(content, problem.status, {**challenge, **pause, **(headers or {})}, MEDIA_TYPE)


def problems(*kinds: type[Problem]) -> dict[int | str, dict[str, Any]]:
    """Declares what a route may answer, with an example of each."""
    by_status = defaultdict(list)
    for kind in kinds:
        by_status[kind.status].append(kind)
    return {
        status: {
            "description": "; ".join(kind.title for kind in alike),
            "content": {
                MEDIA_TYPE: {
                    "schema": {"$ref": f"#/components/schemas/{ProblemOut.__name__}"},
                    "examples": {kind.code: {"value": _body(kind, kind.example)} for kind in alike},
                }
            },
        }
        for status, alike in by_status.items()
    }


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(Problem)
    async def known(_: Request, problem: Problem) -> Response:
        return response_to(problem)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        return response_to(InvalidRequest(describe_faults(error.errors())))

    @app.exception_handler(ClientDisconnect)
    async def cut_off(_request: Request, _error: ClientDisconnect) -> Response:
        return response_to(InvalidRequest("The connection ended before the body did. Send it again."))

    @app.exception_handler(HTTPException)
    async def from_the_framework(request: Request, error: HTTPException) -> Response:
        path = request.scope["path"]
        if error.status_code == UnknownRoute.status:
            return response_to(UnknownRoute(f"There is nothing at {path:.200}. /docs lists the routes."))
        if error.status_code == MethodNotAllowed.status:
            allowed = ", ".join(method for method in METHODS if _has_route(request, method)) or "GET"
            problem = MethodNotAllowed(f"{path:.200} does not take {request.method}. Use {allowed}.")
            return response_to(problem, {"Allow": allowed})
        return response_to(InvalidRequest(f"The body cannot be read: {str(error.detail).rstrip('.')}. Correct it."))


def _has_route(request: Request, method: str) -> bool:
    scope = {"type": "http", "path": request.scope["path"], "method": method, "headers": []}
    return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)
