"""The router, the strict request checks and the error responses that all routes share."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Path
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders

from app.api.bodies import LARGEST_JSON, limited
from app.api.problems import problems
from app.api.rights import Rights, rights_of
from app.domain.errors import (
    Forbidden,
    ForeignRequest,
    InvalidRequest,
    Problem,
    RateLimited,
    TooLarge,
    Unauthorized,
    Unavailable,
)

SUBSTATION = "/v1/substations/{id}"
COMMON_PROBLEMS = (Unauthorized, Forbidden, ForeignRequest, InvalidRequest, RateLimited, Unavailable)


class StrictRoute(APIRoute):
    """A route that refuses unknown query parameters, and reads its body as JSON whatever the content type says."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().__init__(path, endpoint, **options)
        if rights := rights_of(endpoint):
            self._document(rights)

    def _document(self, rights: Rights) -> None:
        if rights.role:
            self.description += f"\n\nIts key needs at least the role `{rights.role}`."
        else:
            self.openapi_extra = {"security": []}

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = [field.alias for field in get_flat_params(self.dependant) if not isinstance(field.field_info, Path)]

        async def strictly(request: Request) -> Response:
            _check_query(request, known)
            if self.body_field:
                # `curl -d` labels JSON as a form.
                MutableHeaders(scope=request.scope)["content-type"] = "application/json"
                request = limited(request, LARGEST_JSON)
                await request.body()
            return await handle(request)

        return strictly


def _check_query(request: Request, known: list[str]) -> None:
    for name in request.query_params:
        if name not in known:
            choices = (
                f"This route takes {', '.join(dict.fromkeys(known))}"
                if known
                else "This route takes no query parameters"
            )
            raise InvalidRequest(f"Unknown query parameter {name!r:.60}. {choices}.")
        if len(request.query_params.getlist(name)) > 1:
            raise InvalidRequest(f"{name}: this parameter was given more than once. Give it only once.")


def new_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=StrictRoute, generate_unique_id_function=lambda route: route.name)


def answers(*kinds: type[Problem], body: bool = False) -> dict[int | str, dict[str, Any]]:
    """Declares the given errors together with those that any route can return."""
    return problems(*COMMON_PROBLEMS, *kinds, *([TooLarge] if body else []))
