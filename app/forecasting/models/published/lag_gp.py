"""Resende and Santos (2010): a GP on past load alone, whose lags are chosen greedily from the best correlated."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers, Matrix
from app.forecasting.models.interface import NoOptions
from app.forecasting.models.published.lags import autocorrelation, best_first
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regression import Regression
from app.forecasting.models.published.regular_series import RegularSeries

WEEK = 168
LONGEST_LAG, LEAST_CORRELATION = 505, 0.8
"""A lag of up to this many hours is a candidate if its correlation exceeds this. Each candidate costs a fit."""

FEWEST_CANDIDATES, MOST_CANDIDATES = 6, 40
"""The paper had 18 candidates. These bounds are needed because rough load has none, and smooth load has hundreds."""


class LagOptions(NoOptions):
    selection: Literal["next-hour", "day"] = Field(
        "next-hour", description="Choose lags by the error of the next hour, or of the whole day from midnight."
    )
    lags: list[Annotated[int, Field(ge=1, le=LONGEST_LAG)]] | None = Field(
        None,
        min_length=1,
        max_length=MOST_CANDIDATES,
        description="Use these lags, in hours, instead of choosing them.",
    )


@dataclass(frozen=True)
class LagGP(Method):
    hours_needed = 5 * WEEK
    options_schema = LagOptions
    held_out_weeks = (1, 1, 1)
    in_time_order: ClassVar[bool]

    lags: Integers
    candidates: Integers
    gp: Regression

    @classmethod
    def learn(cls, series: RegularSeries, options: LagOptions) -> Self:
        if options.lags:
            return cls._on(series, np.unique(options.lags), np.unique(options.lags))
        week = series.last_known(WEEK)
        correlation = autocorrelation(series, week, min(LONGEST_LAG, max(week[0] - WEEK, 24)))
        count = np.clip(np.count_nonzero(correlation > LEAST_CORRELATION), FEWEST_CANDIDATES, MOST_CANDIDATES)
        candidates = best_first(correlation)[:count]
        candidates = np.sort(candidates) if cls.in_time_order else candidates

        chosen, least = candidates[:0], np.inf
        for candidate in candidates:
            tried = np.append(chosen, candidate)
            error = cls._on(series.until(week[0]), tried, candidates)._error(series, week, options.selection)
            if error < least:
                chosen, least = tried, error
        return cls._on(series, chosen, candidates)

    @classmethod
    def _on(cls, series: RegularSeries, lags: Integers, candidates: Integers) -> Self:
        week = series.last_known(WEEK)
        return cls(lags, candidates, Regression.fit(series.lagged(week, lags), series.z[week], by_input=True))

    def _error(self, series: RegularSeries, week: Integers, selection: str) -> float:
        origins, horizon = (week, 1) if selection == "next-hour" else (_midnights(series, week), 24)
        steps = origins[:, None] + np.arange(horizon)
        errors = self.run(series, origins, horizon).mean - series.z[np.minimum(steps, week[-1])]
        return float(np.abs(errors[np.isin(steps, week)]).mean())

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        def step(_: Integers, lagged: Matrix) -> Step:
            made = self.gp.at(lagged)
            return Step(made.mean, made.variance, made.slopes)

        return recurse(series, origins, horizon, self.lags, step)

    def hyperparameters(self) -> dict[str, Any]:
        chosen = {"lags": self.lags.tolist(), "candidates": self.candidates.tolist()}
        return chosen | self.gp.described(tuple(f"lag {lag}" for lag in self.lags))


def _midnights(series: RegularSeries, week: Integers) -> Integers:
    """Returns each day's midnight, or its first known hour if midnight is missing."""
    return week[np.diff(series.calendar.wall[week] // 24, prepend=-1) > 0]


@dataclass(frozen=True)
class ChronologicalLagGP(LagGP):
    name = "lag-gp-cccm"
    description = "Fits a GP to the last week's load, choosing lags in time order (Resende and Santos 2010)."
    in_time_order = True


@dataclass(frozen=True)
class CorrelationalLagGP(LagGP):
    name = "lag-gp-dcccm"
    description = "Fits a GP to the last week's load, choosing lags by correlation (Resende and Santos 2010)."
    in_time_order = False
