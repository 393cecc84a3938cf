"""The inputs of Lauret, David and Calogine (2012): the same hour of the two days before, and the coming temperature."""

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers, Matrix
from app.forecasting.models.interface import NoOptions
from app.forecasting.models.published.regular_series import RegularSeries

LAGS = np.array([24, 48])
WEATHER_LAGS = {"temperature": (0, 24, 48), "irradiance": (24, 48)}


class DayAheadOptions(NoOptions):
    training_days: int = Field(365, ge=14, le=730, description="The number of recent days to train on.")


def other_inputs(series: RegularSeries) -> Matrix:
    """Returns every input except the lagged load, for every step."""
    steps = np.arange(len(series.calendar))
    days_off = [series.calendar.day_off[np.maximum(steps - lag, 0)] for lag in (0, *LAGS)]
    weather = [series.weather_at(name, lag) for name in series.weather for lag in WEATHER_LAGS[name]]
    return np.column_stack([*days_off, *weather]).astype(float)


def input_names(variables: list[str]) -> tuple[str, ...]:
    lags = {"load": tuple(LAGS), "day off": (0, *LAGS)} | {name: WEATHER_LAGS[name] for name in variables}
    return tuple(f"{name}-{lag}" if lag else name for name, each in lags.items() for lag in each)


def with_the_hour(series: RegularSeries) -> Matrix:
    """Adds the hour to the other inputs, because one network serves all hours of the day."""
    angle = 2 * np.pi * series.calendar.hour / 24
    return np.column_stack([other_inputs(series), np.sin(angle), np.cos(angle)])


def training_set(series: RegularSeries, others: Matrix, options: DayAheadOptions) -> tuple[Integers, Matrix]:
    steps = series.last_known(24 * options.training_days, after=LAGS[-1])
    return steps, np.column_stack([series.lagged(steps, LAGS), others[steps]])
