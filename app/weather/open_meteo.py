"""Fetches weather from Open-Meteo. Its URLs contain the API key, so they are kept out of logs and errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.domain.errors import InvalidReadings, WeatherSourceFailed
from app.domain.time import DAY, HOUR, MINUTE, Instant, iso
from app.readers.options import WeatherOptions
from app.readers.parsed import ParsedReadings
from app.readers.weather import checked_weather, in_stored_units, shift_totals_to_start
from app.settings import Settings

NAMES = {
    "temperature": "temperature_2m",
    "dew_point": "dew_point_2m",
    "irradiance": "shortwave_radiation",
    "wind_speed": "wind_speed_10m",
    "humidity": "relative_humidity_2m",
    "pressure": "pressure_msl",
    "precipitation": "precipitation",
}
FORECAST_DAYS = 9
"""The days count from midnight UTC, and 168 hours must still remain at the end of the first day."""

MOST_PAST_DAYS = 92
"""Open-Meteo's forecast route goes back no further than this."""

TIMEOUT_SECONDS = 30
"""This leaves time for a year of history. A longer wait would hold up a worker when the service hangs."""

QUOTAS = {"daily": DAY, "hourly": HOUR}

Coordinates = tuple[float, float]


class Refused(WeatherSourceFailed):
    def __init__(self, message: str, *, quota: int | None = None, lasting: bool = False) -> None:
        """`quota` is the period in seconds of a rate limit that was hit. A `lasting` fault needs a person to fix it."""
        super().__init__(message)
        self.quota, self.lasting = quota, lasting


@dataclass(frozen=True)
class OpenMeteo:
    settings: Settings

    def forecast(self, place: Coordinates, past_days: int) -> ParsedReadings:
        url = self._url(self.settings.open_meteo_url, "api", "forecast")
        return self._get(url, place, {"past_days": min(past_days, MOST_PAST_DAYS), "forecast_days": FORECAST_DAYS})

    def history(self, place: Coordinates, start: Instant, end: Instant) -> ParsedReadings:
        """Fetches whole days from the archive. The last few days before today may be missing."""
        url = self._url(self.settings.open_meteo_archive_url, "archive-api", "archive")
        return self._get(url, place, {"start_date": iso(start)[:10], "end_date": iso(end)[:10]})

    def _url(self, given: str | None, host: str, route: str) -> str:
        base = (given or f"https://{'customer-' if self.settings.open_meteo_key else ''}{host}.open-meteo.com").rstrip(
            "/"
        )
        return base if base.count("/") > 2 else f"{base}/v1/{route}"

    def _get(self, url: str, place: Coordinates, span: dict[str, Any]) -> ParsedReadings:
        import httpx

        query: dict[str, Any] = {"latitude": place[0], "longitude": place[1], "hourly": ",".join(NAMES.values())} | span
        query |= {"timeformat": "unixtime", "wind_speed_unit": "ms"}
        if key := self.settings.open_meteo_key:
            query["apikey"] = key.get_secret_value()
        try:
            response = httpx.get(url, params=query, timeout=TIMEOUT_SECONDS)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Refused(
                f"Open-Meteo cannot be reached ({type(error).__name__}). Check the server's network connection."
            ) from None
        try:
            if response.status_code == 200:
                return _parsed(response.json())
            reason = str(response.json()["reason"])
        except (ValueError, LookupError, TypeError, AttributeError, InvalidReadings):
            reason = "its answer cannot be read"
        raise _refusal(response.status_code, reason.replace(key.get_secret_value(), "...") if key else reason)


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


def _parsed(answer: dict[str, Any]) -> ParsedReadings:
    hourly, units = answer["hourly"], answer.get("hourly_units", {})
    time = np.array(hourly["time"], dtype=np.int64)
    values = np.array([hourly.get(name) or [None] * len(time) for name in NAMES.values()], dtype=float).T
    stated = tuple((str(units.get(name, "")), "") for name in NAMES.values())
    parsed = ParsedReadings(time, tuple(NAMES), values, np.arange(len(time)), str, unit_texts=stated)
    return checked_weather(shift_totals_to_start(in_stored_units(parsed, WeatherOptions())))
