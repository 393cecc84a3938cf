"""Makes a group's forecast from its members'."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from app.domain.arrays import Vector
from app.domain.errors import Notice, listed
from app.domain.time import HOUR
from app.forecasting.distribution.extremes import Extremes
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.forecast import ONLY_FOR_ALERTS, Forecast
from app.forecasting.groups.pooling import Pooling
from app.forecasting.models.interface import DriverPart, WeatherSource

DOUBLE_DIGITS = 14
"""A sum of decimal numbers keeps at least this many of its digits in double precision."""

MOST_NAMED = 30
"""A warning names at most this many members, so that it stays readable when a whole district goes silent."""

WORST_FIRST: tuple[WeatherSource, ...] = ("typical", "forecast", "observed", "none")


@dataclass(frozen=True)
class Share:
    """A member's forecast, with the factor that converts it to the group's unit."""

    id: str
    forecast: Forecast
    factor: float


def summed(shares: Sequence[Share], pooling: Pooling, timezone: str) -> Forecast:
    """Adds forecasts of the same intervals. The caller gives the result its unit, model and time of issue."""
    first, forecasts = shares[0].forecast, [each.forecast for each in shares]
    leads = np.arange(len(first)) * first.seconds // HOUR + 1
    quantiles = pooling.sum_of([Quantiles(each.factor * each.forecast.quantiles.table) for each in shares], leads)
    made = replace(
        first,
        id=None,
        revision=None,
        plan=None,
        readings=np.empty(0),
        quantiles=quantiles,
        totals=exact_sum([each.factor * np.array(each.forecast.at(0.5)) for each in shares]),
        weather=worst_weather([each.weather for each in forecasts]),
        parts=np.sum([each.factor * each.forecast.parts for each in shares], axis=0, dtype=np.float32),
        drivers=_drivers(shares),
        warnings=by_name({each.id: each.forecast.warnings for each in shares}),
    )
    if first.seconds == HOUR:
        return replace(made, extremes=Extremes.of(quantiles, pooling.between_hours(len(made)), made.origin, timezone))
    own_share = fmean(each.plan.own_share for each in forecasts if each.plan)
    return made.with_own_extremes(timezone, pooling.persistence, own_share, lowest_too=True)


def _drivers(shares: Sequence[Share]) -> dict[str, DriverPart]:
    """The members' drivers of the same name make one part, which is lacking wherever any of them is."""
    found: dict[str, list[tuple[Share, DriverPart]]] = defaultdict(list)
    for share in shares:
        for name, part in share.forecast.drivers.items():
            found[name].append((share, part))
    return {
        name: DriverPart(
            adds=np.sum([share.factor * part.adds for share, part in own], axis=0, dtype=np.float32),
            lacking=np.logical_or.reduce([part.lacking for _, part in own]),
            members=tuple(share.id for share, part in own if part.lacking.any()),
        )
        for name, own in sorted(found.items())
    }


def worst_weather(members: Sequence[Sequence[WeatherSource]]) -> tuple[WeatherSource, ...]:
    return tuple(min(sources, key=WORST_FIRST.index) for sources in zip(*members, strict=True))


def exact_sum(members: Sequence[Vector]) -> Vector:
    """Adds decimal numbers as one would on paper, so that 0.1 and 0.2 make 0.3."""
    sizes = np.abs(members).sum(axis=0)
    decimals = DOUBLE_DIGITS - np.ceil(np.log10(np.where(sizes > 0, sizes, 1))).astype(int)
    return np.array(list(map(round, map(math.fsum, np.transpose(members).tolist()), decimals.tolist())))


def by_name(warnings: Mapping[str, Iterable[Notice]]) -> tuple[Notice, ...]:
    """Turns the members' warnings, by their ids, into one for each code that names all the members concerned."""
    by_code: dict[str, dict[str, str]] = defaultdict(dict)
    for id, notices in warnings.items():
        for notice in notices:
            by_code[notice.code].setdefault(f"'{id}'", notice.message)
    return tuple(Notice(code, _message(told)) for code, told in by_code.items() if code not in ONLY_FOR_ALERTS)


def _message(told: dict[str, str]) -> str:
    first, message = next(iter(told.items()))
    if len(told) == 1:
        return f"In the member {first}: {message}"
    return f"This concerns the members {listed(list(told), MOST_NAMED)}. In {first}: {message}"
