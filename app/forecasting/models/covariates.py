"""Prepares a Timeline's calendar and weather for the models, by standardising the weather and filling its gaps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Vector, runs
from app.domain.weather import VARIABLES
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.inputs.weather.climate import Climate
from app.forecasting.inputs.weather.hourly import Series
from app.forecasting.models.interface import NO_WEATHER, Model, WeatherSource

FEWEST_HOURS = 240
"""A variable is used once this many hours have both it and load."""

STOPPED_HOURS = 10 * 24
"""A variable that has had no value for this long is left out, until it has one again.

A model that leans on typical weather is worse and far less sure than one that has learnt to do without. Sooner would
help a site whose weather has stopped for good, but would harm one whose weather is only sent weekly.
"""

LONG_GAP_HOURS, MOST_LEFT_OUT, FEWEST_LEFT = 48, 1 / 3, 28 * 24
"""Training skips weather gaps of this length, if they are at most this share of the load and leave these hours."""

NOTABLE_VARIANCE = 0.05
"""Missing weather other than temperature is reported once it adds this share to an hour's variance."""

LEVELS = np.linspace(0.01, 0.99, 50)
"""A variable's quantiles are kept at these probabilities."""

LARGEST_ERROR = 1.4
"""A forecast's error is capped at this multiple of the climate's spread: that of a forecast with no skill at all."""

FELT_LEADS, FELT_SHARES = (1, 16), (0.45, 0.75)
"""A forecast's error counts with these shares at these leads, and in between with shares in between.

Models take it for a steady offset. A real error comes and goes, and buildings are slow to follow it, so it moves the
load less, above all in the first hours.
"""

MOVED_BY_OFFSET = ("temperature", "dew_point")
"""A what-if moves the dew point with the temperature, so that the air stays about as humid as it was."""

FURTHEST = 8
"""Weather is clipped at this many standard deviations, so that a wild value cannot be extrapolated without bound."""


@dataclass(frozen=True)
class WeatherStatistics:
    """What training learnt about one weather variable. A model stores it, to prepare later weather the same way."""

    mean: float
    sd: float
    quantiles: Vector
    """The standardised quantiles at LEVELS. Splines put their knots there."""
    climate: Climate


@dataclass(frozen=True)
class Covariates:
    """The calendar and the standardised, gapless weather of some hours. Unlike a Timeline, it holds no load."""

    calendar: Calendar
    weather: dict[str, Vector]
    errors: dict[str, Vector]
    """The standard error of each value."""

    def __getitem__(self, hours: slice) -> Self:
        weather, errors = ({name: x[hours] for name, x in each.items()} for each in (self.weather, self.errors))
        return type(self)(self.calendar[hours], weather, errors)

    def nudged(self, name: str, first: int, by: float) -> Self:
        """Returns a copy in which one variable is moved by `by` standard errors, from the hour `first` on."""
        values = self.weather[name].copy()
        values[first:] += by * self.errors[name][first:]
        return replace(self, weather=self.weather | {name: values})


def weather_statistics_of(history: Timeline) -> dict[str, WeatherStatistics]:
    statistics = {}
    for name, series in history.weather.items():
        seen = series.value[np.isfinite(series.value + history.load)]
        goes_on = np.isfinite(series.value[-STOPPED_HOURS:]).any()
        if goes_on and len(seen) >= FEWEST_HOURS and np.ptp(seen) > 1e-6:
            mean = 0 if name in ("irradiance", "precipitation") else float(seen.mean())  # so that 0 stays 0
            sd = float(seen.std())
            climate = Climate.fit(series.value, history.calendar)
            statistics[name] = WeatherStatistics(mean, sd, (np.quantile(seen, LEVELS) - mean) / sd, climate)
    return statistics


def without_weather_gaps(history: Timeline, statistics: dict[str, WeatherStatistics]) -> Timeline:
    """Hides the load during long gaps in the main weather variables, once those gaps have ended.

    Typical weather explains that load poorly, and a model would learn intervals that are too wide for the real weather.
    """
    hidden = np.zeros(len(history.load), dtype=bool)
    for name in statistics.keys() & {"temperature", "irradiance", "wind_speed"}:
        for first, stop in runs(np.isnan(history.weather[name].value)):
            hidden[first:stop] |= first > 0 and stop < len(hidden) and stop - first >= LONG_GAP_HOURS
    shown = replace(history, load=np.where(hidden, np.nan, history.load))
    return shown if shown.known_hours >= max((1 - MOST_LEFT_OUT) * history.known_hours, FEWEST_LEFT) else history


def climates_of(*models: Model | None) -> dict[str, Climate]:
    """Returns the climate of each weather variable that any of the models keeps in its field `statistics`."""
    return {name: each.climate for model in models for name, each in getattr(model, "statistics", {}).items()}


def series_of(timeline: Timeline, name: str) -> Series:
    unknown = np.full(len(timeline.calendar), np.nan)
    return timeline.weather.get(name) or Series(unknown, unknown, np.zeros(len(unknown)))


def covariates_of(timeline: Timeline, statistics: dict[str, WeatherStatistics]) -> Covariates:
    weather, errors = {}, {}
    leads = np.maximum(np.arange(len(timeline.calendar)) - len(timeline.load) + 1, 1)
    felt = np.interp(np.log(leads), np.log(FELT_LEADS), FELT_SHARES)
    for name, each in statistics.items():
        series = series_of(timeline, name)
        values, error = each.climate.fill(series.value, timeline.calendar)
        if series.error.any():
            bounded = np.minimum(series.error, LARGEST_ERROR * each.climate.spread_at(timeline.calendar))
            error = np.hypot(error, _held(bounded, series) * felt)
        if timeline.temperature_offset is not None and name in MOVED_BY_OFFSET:
            values = values + timeline.temperature_offset
        values = np.clip(values, VARIABLES[name].lowest, VARIABLES[name].highest)
        weather[name], errors[name] = np.clip((values - each.mean) / each.sd, -FURTHEST, FURTHEST), error / each.sd
    return Covariates(timeline.calendar, weather, errors)


def _held(error: Vector, series: Series) -> Vector:
    """Holds the last value's error through a gap, because the typical weather there fades in from that value."""
    return error[np.maximum.accumulate(np.where(np.isfinite(series.value), np.arange(len(error)), 0))]


def sources_of(
    timeline: Timeline, statistics: dict[str, WeatherStatistics], added: dict[str, Vector]
) -> tuple[WeatherSource, ...]:
    """Names each coming hour's source of weather. `added` is the share that each variable adds to its variance."""
    if not statistics:
        return NO_WEATHER * timeline.horizon
    leads = np.array([series_of(timeline, name).lead[len(timeline.load) :] for name in statistics])
    unknown = np.zeros(timeline.horizon)
    notable = np.array([(added.get(name, unknown) > NOTABLE_VARIANCE) | (name == "temperature") for name in statistics])
    typical = (np.isnan(leads) & notable).any(axis=0) | np.isnan(leads).all(axis=0)
    return tuple(
        "typical" if filled else "forecast" if ahead else "observed"
        for filled, ahead in zip(typical, np.count_nonzero(leads > 0, axis=0), strict=True)
    )
