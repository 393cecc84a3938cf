"""Lets each route declare who may call it. A route that declares nothing is refused to everyone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from starlette.routing import BaseRoute, Match
from starlette.types import Scope

from app.domain.access import Access, Role
from app.domain.errors import Forbidden

Endpoint = TypeVar("Endpoint")


@dataclass(frozen=True)
class Rights:
    role: Role | None
    """The lowest role that may call the route, or None if the route needs no key."""
    for_limited_keys: bool = False
    """Whether a key that is limited to some substations may call it, although its path names no substation."""

    def __call__(self, endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["rights"] = self
        return endpoint


public = Rights(None)
"""Marks an endpoint that needs no key."""


def needs(role: Role, *, for_limited_keys: bool = False) -> Rights:
    """Marks an endpoint that needs a key with at least that role, and with access to the substation in its path.

    Set `for_limited_keys` only if the endpoint itself keeps to the caller's substations, or reveals none.
    """
    return Rights(role, for_limited_keys)


def rights_of(endpoint: Callable[..., object] | None) -> Rights | None:
    return getattr(endpoint, "rights", None)


@dataclass(frozen=True)
class Destination:
    """The route that the router will choose for a request."""

    template: str
    rights: Rights | None
    substation_id: str | None

    @classmethod
    def of(cls, scope: Scope, routes: Iterable[BaseRoute]) -> "Destination | None":
        for route in routes:
            match, found = route.matches(scope)
            if match is Match.FULL:
                substation_id = found.get("path_params", {}).get("id")
                return cls(getattr(route, "path", "other"), rights_of(found.get("endpoint")), substation_id)
        return None

    def check(self, access: Access) -> None:
        if self.rights is None:
            raise Forbidden("This route does not declare who may call it, so nobody may. Report this as a fault.")
        access.check_role(self.rights.role or "read")
        if self.substation_id is not None:
            access.check_substation(self.substation_id)
        elif access.substations is not None and not self.rights.for_limited_keys:
            raise Forbidden(
                "This route covers all substations, but your key is limited to some of them. Use a key without that "
                "limit."
            )
