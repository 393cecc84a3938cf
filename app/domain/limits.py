"""The limits on a substation's load, which may differ from month to month."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NotRequired, Self

from pydantic import Field
from typing_extensions import TypedDict

from app.domain.errors import listed

MONTHS = range(1, 13)


class SeasonalLimit(TypedDict):
    """The limits in some months. One that is left out keeps the value that it has in the rest of the year."""

    months: Annotated[
        list[Annotated[int, Field(json_schema_extra={"minimum": 1, "maximum": 12})]],
        Field(min_length=1, description="The months on the substation's clock, where 1 is January."),
    ]
    upper_limit: NotRequired[Annotated[float | None, Field(description="The upper limit in those months.")]]
    lower_limit: NotRequired[Annotated[float | None, Field(description="The lower limit in those months.")]]


@dataclass(frozen=True)
class Limits:
    """The limits that are in force at one time."""

    upper_limit: float | None
    lower_limit: float | None
    limit_tolerance: float

    def in_season(self, season: SeasonalLimit) -> Self:
        upper, lower = season.get("upper_limit"), season.get("lower_limit")
        return type(self)(
            self.upper_limit if upper is None else upper,
            self.lower_limit if lower is None else lower,
            self.limit_tolerance,
        )

    @property
    def upper_bound(self) -> float | None:
        """The upper limit, widened by the tolerance."""
        return self.upper_limit and self.upper_limit + self.limit_tolerance * abs(self.upper_limit)

    @property
    def lower_bound(self) -> float | None:
        return self.lower_limit and self.lower_limit - self.limit_tolerance * abs(self.lower_limit)

    @property
    def are_set(self) -> bool:
        return self.upper_limit is not None or self.lower_limit is not None

    @property
    def leave_room(self) -> bool:
        return self.upper_limit is None or self.lower_limit is None or self.lower_limit < self.upper_limit


def check_seasons(seasons: Sequence[SeasonalLimit], usual: Limits) -> None:
    """Raises a ValueError that names the month at fault. `usual` are the limits in the rest of the year."""
    seen: set[int] = set()
    for season in seasons:
        for month in season["months"]:
            if month not in MONTHS:
                raise ValueError(f"{month!r:.20} is not a month: use 1 for January to 12 for December")
            if month in seen:
                raise ValueError(f"month {month} ({calendar.month_name[month]}) is given twice: give it only once")
            seen.add(month)
        months = listed([calendar.month_name[month] for month in season["months"]])
        if season.get("upper_limit") is None and season.get("lower_limit") is None:
            raise ValueError(f"the entry for {months} has no limit: give it an upper_limit, a lower_limit or both")
        if not (limits := usual.in_season(season)).leave_room:
            raise ValueError(
                f"in {months}, the lower_limit {limits.lower_limit:g} would not be below the upper_limit "
                f"{limits.upper_limit:g}: give that entry both limits, with the lower one below the upper"
            )
