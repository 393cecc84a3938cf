"""Samarasinghe and Al-Hawani (2012): a GP for the change in load from one hour to the next."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.interface import NoOptions
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regression import Regression
from app.forecasting.models.published.regular_series import RegularSeries
from app.forecasting.models.published.signature import LAGS, MOST_CHANGES, TRAINING_HOURS, Feature, Signature, changes

SEARCHED = [
    ("load-1", *others, "hour", "day")
    for others in (
        ("temperature", "temperature-1"),
        ("temperature",),
        ("temperature-1", "temperature-2"),
        ("temperature-1",),
        ("temperature", "temperature-1", "temperature-2"),
        ("load-2",),
        ("load-2", "temperature-1", "temperature-2"),
        ("load-2", "temperature", "temperature-1", "temperature-2"),
        ("load-2", "temperature", "temperature-1"),
    )
]
"""The signatures of the thesis's table 6.2, its best first."""


class DeltaOptions(NoOptions):
    target: Literal["change", "load"] = Field(
        "change", description="Whether the GP learns the hourly change or the load itself."
    )
    normalise: bool = Field(True, description="Give every input the same spread. Otherwise each keeps its own unit.")
    training_set: Literal["sliding", "seasonal"] = Field(
        "sliding",
        description="Learn from the 800 hours before each forecast (sliding), "
        "or from this season's last 800 hours as of the training (seasonal).",
    )
    signature: list[Feature] | None = Field(
        None, min_length=1, description="The inputs to use. The default is the best set in the thesis."
    )
    search: bool = Field(False, description="Try the thesis's nine sets of inputs on the last week, and keep the best.")
    kernel_reduction: int | None = Field(
        None,
        ge=10,
        le=200,
        description="Forecast from only this many training hours, choosing those most like the input.",
    )
    lagged_changes: int = Field(
        0, ge=0, le=MOST_CHANGES, description="The number of past hourly changes to add as inputs."
    )


@dataclass(frozen=True)
class DeltaGP(Method):
    name = "delta-gp"
    description = (
        "Forecasts each hour's change with a GP on load, temperature, hour and day (Samarasinghe et al. 2012)."
    )
    hours_needed = 21 * 24
    context_hours = TRAINING_HOURS + 24
    options_schema = DeltaOptions
    uses = ("temperature",)
    held_out_weeks = (1, 2)

    signature: Signature
    of_change: bool
    sliding: bool
    nearest: int | None
    gp: Regression

    @classmethod
    def learn(cls, series: RegularSeries, options: DeltaOptions) -> Self:
        names = tuple(dict.fromkeys(options.signature or SEARCHED[0]))
        if options.search:
            week = series.last_known(168)
            before = series.until(week[0])
            choices = dict.fromkeys(Signature.normalised(series, week, each).names for each in (names, *SEARCHED))
            names = min(choices, key=lambda each: cls._with(before, each, options)._error(series, week))
        return cls._with(series, names, options)

    @classmethod
    def _with(cls, series: RegularSeries, names: tuple[str, ...], options: DeltaOptions) -> Self:
        sliding, of_change = options.training_set == "sliding", options.target == "change"
        steps = series.last_known(TRAINING_HOURS) if sliding else _of_this_season(series)
        signature = Signature.normalised(
            series, steps, names + tuple(f"change-{k}" for k in LAGS[: options.lagged_changes])
        )
        if not options.normalise:
            units = [series.units.get(name.replace("change", "load").partition("-")[0], 1) for name in signature.names]
            signature = replace(signature, spread=1 / np.array(units))
        gp = Regression.fit(signature.of(series, steps), _targets(series, steps, of_change))
        return cls(signature, of_change, sliding, options.kernel_reduction, gp)

    def _error(self, series: RegularSeries, steps: Integers) -> float:
        return float(np.abs(self.run(series, steps, 1).mean[:, 0] - series.z[steps]).mean())

    def updated(self, series: RegularSeries) -> Self:
        if not self.sliding or series.known.sum() < len(self.gp.y) / 2:
            return self
        steps = series.last_known(TRAINING_HOURS)
        return replace(
            self, gp=self.gp.given(self.signature.of(series, steps), _targets(series, steps, self.of_change))
        )

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        last = (LAGS == 1) * float(self.of_change)

        def step(steps: Integers, lagged: Matrix) -> Step:
            x = self.signature.of(series, steps, lagged)
            made = self.gp.from_nearest(x, self.nearest) if self.nearest else self.gp.at(x)
            return Step(lagged @ last + made.mean, made.variance, last + made.slopes @ self.signature.by_lag)

        return recurse(series, origins, horizon, LAGS, step)

    def hyperparameters(self) -> dict[str, Any]:
        chosen = {"features": self.signature.names, "target": "change" if self.of_change else "load"}
        return chosen | {"training_hours": len(self.gp.y)} | self.gp.described(self.signature.names)


def _targets(series: RegularSeries, steps: Integers, of_change: bool) -> Vector:
    return changes(series, steps) if of_change else series.z[steps]


def _of_this_season(series: RegularSeries) -> Integers:
    """Picks this season's training hours. If there are too few, the newest of other seasons make up the number."""
    steps = series.last_known(len(series.z))
    season = series.calendar.quarter[steps]
    return np.sort(steps[np.argsort(season == season[-1], kind="stable")][-TRAINING_HOURS:])
