"""Compares an upload of weather with the site's stored weather and its sun, by the checks that a forecast applies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Mask
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, iso
from app.domain.weather import OBSERVED, WeatherVersions
from app.forecasting.inputs.weather_faults.fault import Cause
from app.forecasting.inputs.weather_faults.screening import judged, traces_of
from app.forecasting.inputs.weather_faults.sun import Coordinates
from app.forecasting.inputs.weather_faults.trace import RECENT
from app.readers.weather import WeatherUpload
from app.services.history.model_inputs import site_of
from app.services.history.weather_notices import described
from app.store import weather

MOST_ROWS = 100_000
"""Of a larger upload only one reading an hour is checked, which bounds the time and the memory."""

NEAR = 2 * DAY
"""Stored forecasts are read from this long before the upload."""

YEAR, LAST_YEARS_GAP = 365 * DAY, 7 * DAY
"""A forecast with no weather near it is compared with last year's, as if that had ended this long before it."""


def checked_against_history(
    connection: sa.Connection, substation: Substation, upload: WeatherUpload, now: Instant
) -> WeatherUpload:
    """Adds the warning `unlike_history` if forecasts will doubt the upload. It must not have been stored yet."""
    parsed = upload.parsed
    if not len(parsed):
        return upload
    issued_at = now if upload.issued_at is None else upload.issued_at
    sent = WeatherVersions(parsed.time, np.broadcast_to(issued_at, len(parsed)), parsed.values)
    if len(sent) > MOST_ROWS:
        sent = sent[np.diff(sent.time // HOUR, prepend=-1) > 0]
    stored = _stored_around(connection, substation.key, sent)
    found = " ".join(
        _findings(*_merged(sent, stored), site_of(substation).coordinates, parsed.read_as.get("units", {}))
    )
    return replace(upload, parsed=parsed.with_warning("unlike_history", found)) if found else upload


def _stored_around(connection: sa.Connection, key: int, sent: WeatherVersions) -> list[WeatherVersions]:
    """Reads the weeks before and after the upload. Older forecasts are many, and only stand in for observations."""
    first, end = int(sent.time[0]), int(sent.time[-1]) + 1
    earlier = weather.observations_between(connection, key, first - RECENT, first - NEAR)
    spans = (first - (NEAR if len(earlier) else RECENT), min(end, first + RECENT)), (end, end + RECENT)
    stored = [earlier, *(weather.between(connection, key, *span) for span in spans)]
    if any(map(len, stored)) or sent.issued_at[0] == OBSERVED:
        return stored
    last_year = weather.observations_between(connection, key, first - YEAR - RECENT // 2, first - YEAR + RECENT // 2)
    return [replace(last_year, time=last_year.time + YEAR - RECENT // 2 - LAST_YEARS_GAP)]


def _merged(sent: WeatherVersions, stored: list[WeatherVersions]) -> tuple[WeatherVersions, Mask]:
    """Returns the versions that there will be after the upload, and marks those that it brings."""
    time, issued_at, values = (
        np.concatenate([getattr(each, field) for each in (*stored, sent)]) for field in ("time", "issued_at", "values")
    )
    is_sent = np.arange(len(time)) >= len(time) - len(sent)
    at = np.minimum(np.searchsorted(sent.time, time), len(sent) - 1)
    replaced = np.flatnonzero(~is_sent & (sent.time[at] == time) & (sent.issued_at[at] == issued_at))
    values[replaced] = np.where(np.isnan(sent.values[at[replaced]]), values[replaced], np.nan)
    order = np.lexsort((issued_at, time))
    return WeatherVersions(time, issued_at, values)[order], is_sent[order]


def _findings(
    versions: WeatherVersions, is_sent: Mask, coordinates: Coordinates | None, units: dict[str, str]
) -> Iterator[str]:
    start = int(versions.time[is_sent][0])
    for _, name, rows, trace in traces_of(versions):
        if not (new := is_sent[rows]).any():
            continue
        verdict = judged(name, trace, start, None, coordinates)
        yield from (described(fault, units.get(name)) for fault in verdict.faults(new))
        if verdict.daylight and verdict.daylight.defies_the_sun and np.ptp(trace.time[new]) >= DAY:
            yield (
                "The site's irradiance is bright at hours when the sun is down at its coordinates. Check latitude and "
                "longitude, and the time zone of the weather. Each value must be the mean of its own hour."
            )
        # A large upload outweighs what is stored, which is then the part that forecasts will ignore.
        outweighed = ~new & (verdict.causes == Cause.OUT_OF_LINE) & (trace.issued_at == OBSERVED)
        if outweighed.any():
            outweighed[~new] &= judged(name, trace[~new], start, None, coordinates).causes == Cause.NONE
            for fault in verdict.faults(outweighed):
                yield f"This upload does not fit the weather that is stored from {iso(fault.start)}. {described(fault)}"
