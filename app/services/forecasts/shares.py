"""Lists a group's members as a tree, with what each adds to the group's highest forecast load."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.domain.errors import HistoryTooCoarse, InvalidRequest, Notice, Problem
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant
from app.forecasting.distribution.extremes import EXTREMES_HOURS
from app.forecasting.forecast import Forecast
from app.forecasting.groups.summing import exact_sum
from app.services.context import Context
from app.services.forecasts import serving
from app.services.forecasts.newest import NO_FORECAST


@dataclass(frozen=True)
class Branch:
    member: Substation
    parent: Substation
    level: int
    load: float | None
    """Its forecast for the group's highest interval, in the group's unit."""
    warnings: tuple[Notice, ...]
    """Those of a metered member's forecast, or the reason why it has none."""


@dataclass(frozen=True)
class Tree:
    branches: list[Branch]
    """Each member comes directly before its own members, and the largest first."""
    seconds: int
    time: Instant | None
    load: float | None
    """The group's highest interval. There is none while a member has no forecast."""

    def share_of(self, branch: Branch) -> float | None:
        return round(branch.load / self.load, 4) if self.load and self.load > 0 and branch.load is not None else None


def of(context: Context, group: Substation, origin: serving.Origin) -> Tree:
    if not group.is_group:
        raise InvalidRequest(f"'{group.id}' is not a group. Give it `members` to make it one.")
    try:
        return _tree(context, group, origin, group.forecast_seconds)
    except HistoryTooCoarse:
        return _tree(context, group, origin, HOUR)


def _tree(context: Context, group: Substation, origin: serving.Origin, seconds: int) -> Tree:
    start, mode = serving.resolve(context, group, origin, seconds)
    made: dict[int, Forecast] = {}
    refused: dict[int, Problem] = {}
    for member in group.metered:
        try:
            if origin == "now":
                made[member.key] = serving.at(context, member, origin, EXTREMES_HOURS, seconds)
            else:
                made[member.key] = serving.unstored(context, member, start, EXTREMES_HOURS, seconds, mode, 0)
        except HistoryTooCoarse:
            raise
        except NO_FORECAST as problem:
            refused[member.key] = problem
    if any(each.origin != start for each in made.values()):  # a new interval has begun meanwhile
        return _tree(context, group, origin, seconds)

    curves = (
        {}
        if refused
        else {each.key: group.factor_of(each) * np.array(made[each.key].at(0.5)) for each in group.metered}
    )
    highest = int(exact_sum(list(curves.values())).argmax()) if curves else None

    def load(top: Substation) -> float | None:
        return None if highest is None else float(exact_sum([curves[each.key][[highest]] for each in top.metered])[0])

    def warnings(member: Substation) -> tuple[Notice, ...]:
        if problem := refused.get(member.key):
            return (Notice(problem.code, str(problem)),)
        return () if member.is_group else made[member.key].first(24).all_warnings

    def below(parent: Substation, level: int) -> Iterator[Branch]:
        branches = (Branch(each, parent, level, load(each), warnings(each)) for each in parent.members)
        for branch in sorted(branches, key=lambda each: -(each.load or 0)):
            yield branch
            yield from below(branch.member, level + 1)

    return Tree(list(below(group, 1)), seconds, None if highest is None else start + highest * seconds, load(group))
