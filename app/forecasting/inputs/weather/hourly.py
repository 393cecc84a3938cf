"""Turns the stored versions of the weather into one value for each of a substation's hours."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector, runs
from app.domain.readings import Readings
from app.domain.time import HOUR, Instant
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions

LONGEST_BRIDGE = 5
"""Gaps of up to this many hours are interpolated: providers send distant days in steps of three or six hours."""


@dataclass(frozen=True)
class Series:
    """One variable, by the hour."""

    value: Vector
    """NaN where unknown."""
    lead: Vector
    """How many hours ahead each value was forecast: 0 for an observation, and at least 1 for a forecast."""
    error: Vector
    """The standard error of each value. It is 0 for an observation, and for a forecast that has not been corrected."""

    def __getitem__(self, hours: slice) -> Self:
        return type(self)(self.value[hours], self.lead[hours], self.error[hours])

    def followed_by(self, later: Self) -> Self:
        return type(self)(np.r_[self.value, later.value], np.r_[self.lead, later.lead], np.r_[self.error, later.error])

    def where(self, chosen: Mask, other: Self) -> Self:
        """Takes the chosen hours from this series, and the rest from the other."""
        pairs = (self.value, other.value), (self.lead, other.lead), (self.error, other.error)
        return type(self)(*(np.where(chosen, *pair) for pair in pairs))


Weather = dict[str, Series]


def newest_weather(versions: WeatherVersions, start: Instant, hours: int, bridge: int = LONGEST_BRIDGE) -> Weather:
    """What was observed, and the newest forecast where nothing was."""
    observed = versions.issued_at == OBSERVED
    layers = [np.where(observed, 0, -1), np.where(observed, -1, versions.issued_at)]
    return _overlay(versions, [layers], start, hours, bridge)


def weather_known_at(
    origin: Instant, issued_by: Instant, versions: WeatherVersions, start: Instant, hours: int
) -> Weather:
    """Returns the weather for a replay. Coming hours take the forecast known at the origin, or else the observation."""
    issued, time = versions.issued_at, versions.time
    observed = issued == OBSERVED
    in_range = time < start + hours * HOUR
    known = [np.where(observed & (time < origin), 0, -1), np.where(~observed & (issued <= issued_by), issued, -1)]
    hindsight = [
        np.where(observed & in_range, 0, -1),
        np.where((issued >= time) & in_range, issued, -1),  # issued after its hour, so as good as observed
    ]
    return _overlay(versions, [known, hindsight], start, hours, LONGEST_BRIDGE)


def hourly_values(observations: WeatherVersions, column: int, start: Instant, hours: int) -> Vector:
    """One variable's hourly means, with NaN in every gap."""
    rows = observations.between(start - HOUR, start + hours * HOUR)
    rows = rows[np.isfinite(rows.values[:, column])]
    return _by_hour(rows, column, start, hours)[0] if len(rows) else np.full(hours, np.nan)


def _overlay(
    versions: WeatherVersions, stages: list[list[Integers]], start: Instant, hours: int, bridge: int
) -> Weather:
    """Each layer gives every row a merit, and fills the hours that the layers before it left open.

    Short gaps are bridged after each stage of layers, so that hindsight does not fill those of a 3-hourly forecast.
    """
    weather = {}
    for column, name in enumerate(VARIABLES):
        if np.isnan(versions.values[:, column]).all():
            continue
        table = np.full((2, hours + bridge), np.nan)
        for layers in stages:
            for merit in layers:
                open_hours = np.isnan(table[0])
                if open_hours.any() and len(rows := versions.best(column, merit)):
                    table[:, open_hours] = _by_hour(versions[rows], column, start, table.shape[1])[:, open_hours]
            _bridge(table, bridge)
        weather[name] = Series(table[0, :hours], table[1, :hours], np.zeros(hours))
    return weather


def _by_hour(rows: WeatherVersions, column: int, start: Instant, hours: int) -> Matrix:
    """Returns the hourly values and leads. A reading holds until the next one, for an hour at most."""
    seconds = np.minimum(np.diff(rows.time, append=rows.time[-1] + HOUR), HOUR)
    lead = np.where(rows.issued_at == OBSERVED, 0, np.maximum((rows.time - rows.issued_at) / HOUR, 1))
    values = rows.values[:, column]
    if list(VARIABLES)[column] == "precipitation":  # the amounts add up, so it is their rate that is averaged
        seconds = np.where(seconds == HOUR, np.r_[HOUR, seconds[:-1]], seconds)  # the last before a gap keeps its step
        values = values * HOUR / seconds
    return np.array([Readings(rows.time, seconds, x).hourly(start, hours) for x in (values, lead)])


def _bridge(table: Matrix, longest: int) -> None:
    for first, stop in runs(np.isnan(table[0])):
        if first > 0 and stop < table.shape[1] and stop - first <= longest:
            table[:, first - 1 : stop + 1] = np.linspace(table[:, first - 1], table[:, stop], stop - first + 2).T
