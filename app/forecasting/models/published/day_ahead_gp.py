"""Lauret, David and Calogine (2012): a GP for each hour of the next day."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers, Matrix
from app.forecasting.models.published import day_ahead_inputs as inputs
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regression import Regression
from app.forecasting.models.published.regular_series import RegularSeries


class DayAheadGPOptions(inputs.DayAheadOptions):
    length_scales_by_input: bool = Field(
        False, description="Give each input its own length scale. The paper uses one for all inputs."
    )


@dataclass(frozen=True)
class DayAheadGP(Method):
    name = "day-ahead-gp"
    description = (
        "Fits a GP for each hour of the day to the two previous days and the temperature (Lauret et al. 2012)."
    )
    hours_needed = 28 * 24
    options_schema = DayAheadGPOptions
    uses = tuple(inputs.WEATHER_LAGS)

    by_hour: tuple[Regression, ...]

    @classmethod
    def learn(cls, series: RegularSeries, options: DayAheadGPOptions) -> Self:
        steps, x = inputs.training_set(series, inputs.other_inputs(series), options)
        hours = [series.calendar.hour[steps] == hour for hour in range(24)]
        if not all(rows.any() for rows in hours):
            raise ValueError("the history has no load for one of the hours of the day")
        by_input = options.length_scales_by_input
        return cls(tuple(Regression.fit(x[rows], series.z[steps[rows]], by_input=by_input) for rows in hours))

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        others, hour_of = inputs.other_inputs(series), series.calendar.hour

        def step(steps: Integers, lagged: Matrix) -> Step:
            x = np.column_stack([lagged, others[steps]])
            mean, variance, slopes = np.empty(len(x)), np.empty(len(x)), np.empty(x.shape)
            for hour in np.unique(hour_of[steps]):
                rows = hour_of[steps] == hour
                made = self.by_hour[hour].at(x[rows])
                mean[rows], variance[rows], slopes[rows] = made.mean, made.variance, made.slopes
            return Step(mean, variance, slopes[:, : len(inputs.LAGS)])

        return recurse(series, origins, horizon, inputs.LAGS, step)

    def hyperparameters(self) -> dict[str, Any]:
        names = inputs.input_names(list(self.statistics))
        return {"features": names, "by_hour": [gp.described(names) for gp in self.by_hour]}
