"""Combines the weather that a user uploaded with the weather that was fetched, into the one that a model sees.

A measurement always comes first. Each source's forecasts are corrected on their own, since each errs in its own way,
and an hour then takes the source whose forecast for it is newer.
"""

import numpy as np

from app.domain.arrays import Vector
from app.domain.time import HOUR, LATEST, Instant
from app.domain.weather import VARIABLES, WeatherVersions
from app.forecasting.inputs.weather.correction import corrected
from app.forecasting.inputs.weather.gaps import completed
from app.forecasting.inputs.weather.hourly import LONGEST_BRIDGE, Series, Weather, newest_weather, weather_known_at


def weather_of(
    uploaded: WeatherVersions, fetched: WeatherVersions, start: Instant, past: int, hours: int, known_at: Instant | None
) -> Weather:
    """Covers `hours` from `start`, of which `past` lie before the origin. A replay gives the time that it knows of."""
    span = start - HOUR, start + (hours + LONGEST_BRIDGE) * HOUR
    if not len(fetched.between(*span)):
        return _from_one_source(uploaded.between(*span), start, past, hours, known_at)
    modelled = _past_hours(fetched, start + past * HOUR, known_at)
    observed = completed(uploaded.observations, modelled, start, past, hours + LONGEST_BRIDGE)
    own, other = (each.between(*span).forecasts for each in (uploaded, fetched))
    weather = _from_one_source(observed.merged_with(other), start, past, hours, known_at)
    if not len(own):
        return weather
    own_age, other_age = (_ages(each, start, hours, known_at) for each in (own, other))
    for name, series in _from_one_source(observed.merged_with(own), start, past, hours, known_at).items():
        rival = weather.get(name, series)
        is_newer = np.isfinite(own_age[name]) & (own_age[name] <= other_age[name])
        weather[name] = series.where(is_newer | np.isnan(rival.value), rival)
    return weather


def _from_one_source(
    versions: WeatherVersions, start: Instant, past: int, hours: int, known_at: Instant | None
) -> Weather:
    if known_at is None:
        return corrected(newest_weather(versions, start, hours), versions, start, past)
    weather = weather_known_at(start + past * HOUR, known_at, versions, start, hours)
    return corrected(weather, versions[versions.issued_at <= known_at], start, past)


def _past_hours(fetched: WeatherVersions, origin: Instant, known_at: Instant | None) -> WeatherVersions:
    """A replay leaves out the hours between the last fetch and the origin, which only a later fetch brought."""
    modelled, near = fetched.observations, fetched.between(origin - HOUR, origin + HOUR).forecasts
    issues = near.issued_at[(near.issued_at <= (known_at or 0)) & ~near.is_previous_run]
    if not len(issues):
        return modelled
    return modelled[(modelled.time + HOUR <= issues.max()) | (modelled.time >= origin)]


def _ages(forecasts: WeatherVersions, start: Instant, hours: int, known_at: Instant | None) -> dict[str, Vector]:
    """The age of each variable's newest known forecast for each hour. It is infinite where there is none."""
    known: dict[str, Series] = newest_weather(forecasts[forecasts.issued_at <= (known_at or LATEST)], start, hours)
    never = np.full(hours, np.inf)
    return {name: np.fmin(known[name].lead, never) if name in known else never for name in VARIABLES}
