"""Compares an upload of weather with the site's stored weather and its sun, by the checks that a forecast applies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Mask
from app.domain.substation import Substation
from app.domain.time import DAY, Instant, iso
from app.domain.weather import OBSERVED, WeatherVersions
from app.forecasting.inputs.weather_faults.fault import Cause
from app.forecasting.inputs.weather_faults.screening import judged, traces_of
from app.forecasting.inputs.weather_faults.sun import Coordinates
from app.forecasting.inputs.weather_faults.trace import RECENT
from app.readers.weather import WeatherUpload
from app.services.history.model_inputs import site_of
from app.services.history.weather_notices import described
from app.store import weather


def checked_against_history(
    connection: sa.Connection, substation: Substation, upload: WeatherUpload, now: Instant
) -> WeatherUpload:
    """Adds the warning `unlike_history` if forecasts will doubt the upload. It must not have been stored yet."""
    parsed = upload.parsed
    if not len(parsed):
        return upload
    issued_at = now if upload.issued_at is None else upload.issued_at
    sent = WeatherVersions(parsed.time, np.full(len(parsed), issued_at), parsed.values)
    first, end = int(sent.time[0]), int(sent.time[-1]) + 1
    spans = (first - RECENT, min(end, first + RECENT)), (end, end + RECENT)
    stored = [weather.between(connection, substation.key, *span) for span in spans]
    found = " ".join(
        _findings(*_merged(sent, stored), site_of(substation).coordinates, parsed.read_as.get("units", {}))
    )
    return replace(upload, parsed=parsed.with_warning("unlike_history", found)) if found else upload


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
