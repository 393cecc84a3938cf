"""Presents errors as RFC 9457 problem documents, both in responses and in the OpenAPI document."""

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
    BadRows,
    InvalidRequest,
    MethodNotAllowed,
    Problem,
    Unauthorized,
    UnknownRoute,
    describe_faults,
)

MEDIA_TYPE = "application/problem+json"
METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


class BadRowOut(BaseModel):
    row: int = Field(description="The row's number in the sheet, or its place in the JSON list, counted from 1.")
    id: str | None = Field(description="The id that the row gives, if any.")
    detail: str = Field(description="What is wrong with the row, and how to fix it.")


class ProblemOut(BaseModel):
    type: str = Field(description="A URN that identifies the kind of error.")
    title: str = Field(description="A short summary of the kind of error.")
    status: int = Field(description="The HTTP status code.")
    code: str = Field(description="A stable identifier of the kind of error, which programs can rely on.")
    detail: str = Field(
        description="The cause of the error and how to fix it. The wording may change between releases."
    )
    option: str | None = Field(
        None, description="If a file can be read in several ways, this is the option to set to choose one."
    )
    choices: list[str] | None = Field(None, description="The values that `option` can take for that file.")
    rows: list[BadRowOut] | None = Field(None, description="Each bad row of a list of substations that was refused.")

    @classmethod
    def of(cls, problem: Problem) -> "ProblemOut":
        return cls(**_body(type(problem), str(problem).encode(errors="replace").decode()), **_particulars(problem))


def _body(kind: type[Problem], detail: str) -> dict[str, Any]:
    fields = {"title": kind.title, "status": kind.status, "code": kind.code, "detail": detail}
    return {"type": f"urn:feedercast:problem:{kind.code}"} | fields


def _particulars(problem: Problem) -> dict[str, Any]:
    if isinstance(problem, BadRows):
        return {"rows": [{"row": row.number, "id": row.id, "detail": row.fault} for row in problem.rows]}
    return {"option": problem.option, "choices": problem.choices} if isinstance(problem, Ambiguous) else {}


def response_to(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    content = json.dumps(_body(type(problem), str(problem)) | _particulars(problem))  # escapes invalid Unicode
    challenge = {"WWW-Authenticate": "Bearer"} if isinstance(problem, Unauthorized) else {}
    pause = {"Retry-After": str(problem.retry_after)} if problem.retry_after else {}
    return Response(content, problem.status, {**challenge, **pause, **(headers or {})}, MEDIA_TYPE)


def problems(*kinds: type[Problem]) -> dict[int | str, dict[str, Any]]:
    """Declares the errors that a route can return, with an example of each."""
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
        return response_to(
            InvalidRequest("The connection closed before the whole body had arrived. Send the request again.")
        )

    @app.exception_handler(HTTPException)
    async def from_the_framework(request: Request, error: HTTPException) -> Response:
        path = request.scope["path"]
        if error.status_code == UnknownRoute.status:
            return response_to(UnknownRoute(f"There is nothing at {path:.200}. See /docs for the list of routes."))
        if error.status_code == MethodNotAllowed.status:
            allowed = ", ".join(method for method in METHODS if _has_route(request, method)) or "GET"
            problem = MethodNotAllowed(f"{path:.200} does not take {request.method}. Use {allowed}.")
            return response_to(problem, {"Allow": allowed})
        return response_to(InvalidRequest(f"The body cannot be read: {str(error.detail).rstrip('.')}. Correct it."))


def _has_route(request: Request, method: str) -> bool:
    scope = {
        "type": "http",
        "path": request.scope["path"],
        "root_path": request.scope.get("root_path", ""),
        "method": method,
        "headers": [],
    }
    return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)
