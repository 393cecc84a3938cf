"""Reads stored weather back for users, as each source gave it. Long ranges are read in parts."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers
from app.domain.substation import Substation
from app.domain.time import HOUR, LATEST, Instant
from app.domain.weather import OBSERVED, SOURCES, VARIABLES
from app.domain.weather_names import Source
from app.forecasting.inputs.weather.hourly import newest_weather
from app.services.context import Context
from app.services.history.series import PART_HOURS, parts_of, tidy
from app.store import weather


@dataclass(frozen=True)
class WeatherValues:
    time: Instant
    values: dict[str, float]
    observed: bool
    sources: tuple[Source, ...]
    issued_at: Instant | None = None

    @property
    def place(self) -> tuple[int, int]:
        """Its place in the order of reading: by time, then by issue, then by source."""
        return self.time, (self.issued_at or OBSERVED) * len(SOURCES) + SOURCES.index(self.sources[0])


def raw_weather(
    context: Context, substation: Substation, start: Instant, end: Instant, sources: Sequence[Source] = SOURCES
) -> Iterator[WeatherValues]:
    of_each = (_raw(context, substation.weather_key, start, end, source) for source in sources)
    return heapq.merge(*of_each, key=lambda values: values.place)


def hourly_weather(
    context: Context, substation: Substation, start: Instant, end: Instant, sources: Sequence[Source] = SOURCES
) -> Iterator[WeatherValues]:
    """Each variable takes the user's observation, or else the provider's past hour, or else the newest forecast."""

    def first_from(connection: sa.Connection, time: Instant) -> Integers:
        firsts = (weather.between(connection, substation.weather_key, time, LATEST, 1, each).time for each in sources)
        return np.sort(np.concatenate(list(firsts)))

    for times in parts_of(context, substation, start, end, first_from):
        span = times.start - HOUR, times[-1] + HOUR
        with context.database.read() as connection:
            stored = {each: weather.between(connection, substation.weather_key, *span, source=each) for each in sources}
        hourly = {each: newest_weather(stored[each], times.start, len(times), bridge=0) for each in sources}
        offers = [(name, each, hourly[each][name]) for name in VARIABLES for each in sources if name in hourly[each]]
        for hour, time in enumerate(times):
            best: dict[str, tuple[float, float, Source]] = {}
            for name, source, series in offers:
                if series.lead[hour] < (best[name][0] if name in best else np.inf):
                    best[name] = series.lead[hour], series.value[hour], source
            if best:
                leads, values, used = zip(*best.values(), strict=True)
                means = dict(zip(best, map(tidy, values), strict=True))
                yield WeatherValues(time, means, not any(leads), tuple(each for each in sources if each in used))


def _raw(context: Context, key: int, start: Instant, end: Instant, source: Source) -> Iterator[WeatherValues]:
    while True:
        with context.database.read() as connection:
            part = weather.between(connection, key, start, end, PART_HOURS, source)
            if not len(part):
                return
            # All versions of each time.
            part = weather.between(connection, key, start, int(part.time[-1]) + 1, source=source)
        for time, issued_at, values in zip(part.time.tolist(), part.issued_at.tolist(), part.values, strict=True):
            known = {name: float(value) for name, value in zip(VARIABLES, values, strict=True) if not np.isnan(value)}
            is_observed = issued_at == OBSERVED
            yield WeatherValues(time, known, is_observed, (source,), None if is_observed else issued_at)
        start = int(part.time[-1]) + 1
