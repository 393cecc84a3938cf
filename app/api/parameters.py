"""The parameters and dependencies that several routes share."""

import re
from collections.abc import Callable
from typing import Annotated, NamedTuple

from fastapi import Depends, Path, Query, Request
from pydantic import AfterValidator

from app.domain.access import Access, Among
from app.domain.errors import InvalidRequest
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationId
from app.domain.time import EARLIEST, LATEST, MINUTE, Instant, IntervalMinutes, Time, iso
from app.services.context import Context
from app.services.network import substations


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _wake(request: Request) -> Callable[[], None]:
    wake: Callable[[], None] = request.app.state.wake
    return wake


async def _access(request: Request) -> Access:
    access: Access = request.scope["access"]
    return access


def _check_token(text: str) -> str:
    if not re.fullmatch(r"[0-9A-Za-z_-]{1,64}", text):
        raise ValueError("this is not an id that the service issued: copy the id from the response that contained it")
    return text


AccessDep = Annotated[Access, Depends(_access)]
ContextDep = Annotated[Context, Depends(_context)]
WakeRunner = Annotated[Callable[[], None], Depends(_wake)]
Token = Annotated[str, AfterValidator(_check_token)]
IdInPath = Annotated[
    SubstationId, Path(description="The id of the substation.", openapi_examples={"example": {"value": "example"}})
]


SubstationFilter = Annotated[SubstationId | None, Query(description="Return only the results for this substation.")]


def _substation(id: IdInPath, context: ContextDep) -> Substation:
    return substations.get(context, id)


SubstationDep = Annotated[Substation, Depends(_substation)]


def _among(
    access: AccessDep,
    context: ContextDep,
    group: Annotated[
        SubstationId | None, Query(description="Return only the members of this group, at every level.")
    ] = None,
) -> Among:
    if group is None:
        return access.substations
    access.check_substation(group)
    return substations.members_of(context, group)


AmongDep = Annotated[Among, Depends(_among)]
"""The substations that the caller's key reaches, narrowed to the members of `?group=` if that is given."""


async def _step(
    interval_minutes: Annotated[
        IntervalMinutes,
        Query(description="The length of each interval in minutes. The readings must be at least that frequent."),
    ] = 60,
) -> int:
    return interval_minutes * MINUTE


StepDep = Annotated[int, Depends(_step)]
"""The length of the intervals that the caller asks for, in seconds."""


class Span(NamedTuple):
    start: Instant
    end: Instant

    @classmethod
    def of(cls, start: Instant, end: Instant) -> "Span":
        if start > end:
            raise InvalidRequest(f"start ({iso(start)}) is after end ({iso(end)}). Swap them.")
        return cls(start, end)


async def _span(
    start: Annotated[
        Time | None, Query(description="The start of the time range, inclusive. By default the range has no start.")
    ] = None,
    end: Annotated[
        Time | None, Query(description="The end of the time range, exclusive. By default the range has no end.")
    ] = None,
) -> Span:
    return Span.of(start or EARLIEST, end or LATEST)


SpanDep = Annotated[Span, Depends(_span)]
RequiredStart = Annotated[Time, Query(description="The start of the time range, inclusive.")]
RequiredEnd = Annotated[Time, Query(description="The end of the time range, exclusive.")]
