"""Fetches weather from Open-Meteo. Its URLs contain the API key, so they are kept out of logs and errors."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial, reduce
from ssl import SSLContext
from typing import Any, NamedTuple

import numpy as np

from app.domain.errors import InvalidReadings, WeatherSourceFailed
from app.domain.time import DAY, EARLIEST, HOUR, MINUTE, Instant, iso
from app.domain.weather import OBSERVED, PREVIOUS_RUN_DAYS, WeatherVersions
from app.readers.options import WeatherOptions
from app.readers.parsed import ParsedReadings
from app.readers.weather_values import checked_weather, in_stored_units
from app.settings import Settings
from app.weather.hosts import Urls

NAMES = {
    "temperature": "temperature_2m",
    "dew_point": "dew_point_2m",
    "irradiance": "shortwave_radiation",
    "wind_speed": "wind_speed_10m",
    "humidity": "relative_humidity_2m",
    "pressure": "pressure_msl",
    "precipitation": "precipitation",
}
OF_THE_HOUR_BEFORE = ("irradiance", "precipitation")
"""These describe the hour that ends at their time. The other variables are those of that instant."""

FORECAST_DAYS = 9
"""The days count from midnight UTC, and 168 hours must still remain at the end of the first day."""

MOST_PAST_DAYS = 92
"""Open-Meteo's forecast route goes back no further than this."""

PAST_FORECASTS_SINCE, PREVIOUS_RUNS_SINCE = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (2022, 2024))
"""Open-Meteo has kept most of its models' forecasts, and their older runs, since these years began."""

TIMEOUT_SECONDS = 30
"""This leaves time for a year of history. A longer wait would hold up a worker when the service hangs."""

LONGEST_HISTORY, LONGEST_PREVIOUS_RUNS = 366 * DAY, 60 * DAY
"""One request asks for this much, which is about as many values either way. More would risk a timeout."""

QUOTAS = {"daily": DAY, "hourly": HOUR}


class Cell(NamedTuple):
    latitude: float
    longitude: float
    elevation: float | None
    """Without one, Open-Meteo corrects the temperature to the height of the ground at the coordinates."""

    @property
    def name(self) -> str:
        return " ".join(f"{number + 0:g}" for number in self if number is not None)


@dataclass(frozen=True)
class Route:
    """A way to get the hours of the past."""

    fetch: Callable[[Cell, Instant, Instant], WeatherVersions]
    since: Instant
    longest: int
    """The most seconds to ask for at once."""


class Refused(WeatherSourceFailed):
    def __init__(self, message: str, *, quota: int | None = None, lasting: bool = False) -> None:
        """`quota` is the period in seconds of a rate limit that was hit. A `lasting` fault needs a person to fix it."""
        super().__init__(message)
        self.quota, self.lasting = quota, lasting


@dataclass(frozen=True)
class OpenMeteo:
    settings: Settings

    def forecast(self, cell: Cell, since: Instant, now: Instant) -> WeatherVersions:
        """Returns the days from `since` as past hours, and the coming ones as a forecast that is issued now."""
        days = {"past_days": min((now - since) // DAY + 1, MOST_PAST_DAYS), "forecast_days": FORECAST_DAYS}
        (hours,) = self._get(Urls.of(self.settings).forecast, cell, days)
        versions = WeatherVersions(hours.time, np.where(hours.time + HOUR <= now, OBSERVED, now), hours.values)
        if np.isnan(versions.forecasts.of("temperature")).all():
            raise Refused(
                "Open-Meteo's forecast has no temperatures. If the server is your own, check that it has downloaded "
                "a weather model."
            )
        return versions

    def history_routes(self, now: Instant) -> list[Route]:
        """The best comes first, which is that of the same models as the forecast. Every plan has the last."""
        urls = Urls.of(self.settings)
        dated = [(urls.past_forecasts, PAST_FORECASTS_SINCE), (urls.archive, EARLIEST)]
        routes = [Route(partial(self._history, url), since, LONGEST_HISTORY) for url, since in dated if url]

        def recent(cell: Cell, start: Instant, _: Instant) -> WeatherVersions:
            return self.forecast(cell, start, now).observations

        return [*routes, Route(recent, (now // DAY - MOST_PAST_DAYS) * DAY, LONGEST_HISTORY)]

    def previous_runs_route(self) -> Route | None:
        url = Urls.of(self.settings).previous_runs
        return Route(partial(self._previous_runs, url), PREVIOUS_RUNS_SINCE, LONGEST_PREVIOUS_RUNS) if url else None

    def _history(self, url: str, cell: Cell, start: Instant, end: Instant) -> WeatherVersions:
        (hours,) = self._get(url, cell, _dates(start, end))
        return WeatherVersions(hours.time, np.full(len(hours), OBSERVED), hours.values)

    def _previous_runs(self, url: str, cell: Cell, start: Instant, end: Instant) -> WeatherVersions:
        """Returns what was forecast for each hour one to seven days before it, as forecasts of that age."""
        runs = self._get(url, cell, _dates(start, end), tuple(f"_previous_day{days}" for days in PREVIOUS_RUN_DAYS))
        versions = (
            WeatherVersions(run.time, run.time - days * DAY, run.values)
            for days, run in zip(PREVIOUS_RUN_DAYS, runs, strict=True)
        )
        return reduce(WeatherVersions.merged_with, versions)

    def _get(
        self, url: str, cell: Cell, span: dict[str, Any], suffixes: tuple[str, ...] = ("",)
    ) -> list[ParsedReadings]:
        """Returns the variables once for each of the suffixes to their names."""
        import httpx

        query = {name: value for name, value in cell._asdict().items() if value is not None} | span
        query["hourly"] = ",".join(name + suffix for suffix in suffixes for name in NAMES.values())
        query |= {"timeformat": "unixtime", "wind_speed_unit": "ms"}
        if key := self.settings.open_meteo_key:
            query["apikey"] = key.get_secret_value()
        try:
            response = httpx.get(url, params=query, timeout=TIMEOUT_SECONDS, verify=_trusted_certificates())
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Refused(
                f"Open-Meteo cannot be reached ({type(error).__name__}). Check the server's network connection."
            ) from None
        try:
            answer = response.json()
            if response.status_code == 200:
                return [_hourly_means(answer, suffix) for suffix in suffixes]
            reason = str(answer["reason"])
        except (ValueError, LookupError, TypeError, AttributeError, InvalidReadings):
            reason = "its answer cannot be read"
        raise _refusal(response.status_code, reason.replace(key.get_secret_value(), "...") if key else reason)


@cache
def _trusted_certificates() -> SSLContext:
    """Loading them takes longer than most requests, so each process does it once."""
    import httpx

    return httpx.create_ssl_context()


def _dates(start: Instant, end: Instant) -> dict[str, str]:
    """The last day is that of `end` itself, since an hour's mean needs the instant at its end."""
    return {"start_date": iso(start)[:10], "end_date": iso(end)[:10]}


def _refusal(status: int, reason: str) -> Refused:
    message = f"Open-Meteo answered {status}: {reason.rstrip('.'):.300}."
    if status == 429:  # only the reason tells which limit it is
        period = next((seconds for word, seconds in QUOTAS.items() if word in reason.lower()), MINUTE)
        return Refused(f"{message} A paid Open-Meteo key has higher limits.", quota=period)
    if 300 <= status < 500:
        return Refused(
            f"{message} Check the FEEDERCAST_OPEN_METEO_ settings, and what your Open-Meteo plan allows.", lasting=True
        )
    return Refused(message)


def _hourly_means(answer: dict[str, Any], suffix: str) -> ParsedReadings:
    """Returns each hour at its start. A variable that is given as instants gets the mean of the hour's two ends."""
    hourly, units = answer["hourly"], answer.get("hourly_units", {})
    time, names = np.array(hourly["time"], dtype=np.int64), [name + suffix for name in NAMES.values()]
    given = np.array([hourly.get(name) or [None] * len(time) for name in names], dtype=float).T
    means = np.where(np.isin(list(NAMES), OF_THE_HOUR_BEFORE), given[1:], (given[:-1] + given[1:]) / 2)
    stated = tuple((str(units.get(name, "")), "") for name in names)
    parsed = ParsedReadings(time[:-1], tuple(NAMES), means, np.arange(len(means)), str, unit_texts=stated)
    return checked_weather(in_stored_units(parsed[np.diff(time) == HOUR], WeatherOptions()))
