"""Runs every check on a site's stored weather, takes out what fails, and reports it.

Faults are taken out of the stored versions, before those are laid over each other. A forecast then shows from beneath a
faulty observation, and an older issue from beneath a faulty one, and no fault is learnt as a provider's bias.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from app.domain.arrays import Integers, Mask
from app.domain.time import DAY, HOUR, Instant
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.inputs.weather.climate import Climate
from app.forecasting.inputs.weather.hourly import LONGEST_BRIDGE
from app.forecasting.inputs.weather_faults.fault import IS_REJECTED, Cause, WeatherFault
from app.forecasting.inputs.weather_faults.leaps import LEAPS, out_of_line
from app.forecasting.inputs.weather_faults.stuck import stuck_causes
from app.forecasting.inputs.weather_faults.sun import Coordinates, Daylight
from app.forecasting.inputs.weather_faults.trace import Normal, Trace
from app.forecasting.inputs.weather_faults.wind import wind_causes

JUDGED_AHEAD = 8 * DAY
"""Weather forecasts are judged on at least this much, so that a short load forecast gets the verdict of a long one."""

REPORTED = 2 * DAY
"""A fault is reported until this long after its end, while a model would otherwise still feel it."""

DRIEST_AIR = 1
"""Humidity up to this is a fraction that was sent as a percentage, or a dead sensor."""

NEAREST = 72
"""A fault is described beside this many of the sound values that are nearest to it."""


@dataclass(frozen=True)
class Site:
    """What is known of a site's weather, apart from the stored values."""

    place: Place
    coordinates: Coordinates | None = None
    climates: Mapping[str, Climate] = field(default_factory=dict)
    """What the model has learnt. It remembers the sound weather even when all the recent values are faulty."""

    def normals(self, start: Instant, end: Instant) -> dict[str, Normal]:
        if not self.climates:
            return {}
        calendar = calendar_of(self.place, start, (end - start) // HOUR)
        return {name: Normal(start, *climate.where_known(calendar)) for name, climate in self.climates.items()}


UNKNOWN_SITE = Site(Place("UTC"))


@dataclass(frozen=True)
class Verdict:
    """The cause that the checks found for each row of one variable."""

    name: str
    trace: Trace
    causes: Integers
    daylight: Daylight | None

    @property
    def rejected(self) -> Mask:
        return IS_REJECTED[self.causes]

    def faults(self, rows: Mask | Integers) -> Iterator[WeatherFault]:
        """Describes the faults among those rows."""
        trace, causes = self.trace[rows], self.causes[rows]
        is_forecast = trace.issued_at != OBSERVED
        for cause, ahead in sorted(
            set(zip(causes[causes > 0].tolist(), is_forecast[causes > 0].tolist(), strict=True))
        ):
            yield self._fault(Cause(cause), trace[(causes == cause) & (is_forecast == ahead)])

    def _fault(self, cause: Cause, faulty: Trace) -> WeatherFault:
        start, sound = int(faulty.time.min()), self.trace[self.causes == Cause.NONE]
        sound = sound[sound.on_top]
        nearest = sound.value[np.argsort(np.abs(sound.time - start))[:NEAREST]]
        steps = np.diff(faulty.value)
        return WeatherFault(
            variable=self.name,
            cause=cause,
            is_forecast=bool(faulty.issued_at[0] != OBSERVED),
            start=start,
            end=int(faulty.time.max()) + HOUR,
            hours=len(np.unique(faulty.time // HOUR)),
            value=float(np.median(faulty.value)),
            usual=float(np.median(nearest)) if len(nearest) else None,
            hours_late=self.daylight.hours_late(faulty) if self.daylight else None,
            only_rises=bool((steps > 0).any() and np.mean(steps < 0) < 1 / 12),  # it may be reset once a day
        )


def screened(
    stored: WeatherVersions, site: Site, start: Instant, origin: Instant, end: Instant, known_at: Instant | None
) -> tuple[WeatherVersions, tuple[WeatherFault, ...]]:
    """Returns the versions without their faults from `start` to `end`, and those faults that a forecast should report.

    A replay gives the time `known_at`. What was known by then is judged by itself, as it was when served live.
    """
    start, end = start - HOUR, end + LONGEST_BRIDGE * HOUR
    reach = max(end, origin + JUDGED_AHEAD)
    versions, skipped = stored.between(start, reach), np.searchsorted(stored.time, start)
    time, issued_at = versions.time, versions.issued_at
    observed = issued_at == OBSERVED
    known = np.where(observed, time < (origin if known_at else end), issued_at <= (known_at or issued_at))
    hindsight = ~known & (time < end) & (observed | (issued_at >= time))
    values, faults = stored.values, list[WeatherFault]()
    normals = site.normals(start - 2 * DAY, reach + DAY)
    for column, name, rows, trace in traces_of(versions):
        was_known, later = known[rows], hindsight[rows]
        verdict = judged(
            name, trace if was_known.all() else trace[was_known], origin, normals.get(name), site.coordinates
        )
        rejected = np.zeros(len(trace), dtype=bool)
        if verdict.causes.any():
            rejected[was_known] = verdict.rejected
            rejected |= later & np.isin(trace.time // HOUR, trace.time[rejected] // HOUR)  # live, they were not there
            top = verdict.trace.on_top
            faults += verdict.faults(top[verdict.trace.time[top] >= origin - REPORTED])
        if later.any() and (needed := later & ~trace.shares_a_time_with(was_known)).any():
            seen = np.flatnonzero(later | (was_known & observed[rows]))
            top = seen[trace[seen].on_top]
            verdict = judged(name, _as_observed(trace[top]), origin, normals.get(name), site.coordinates)
            if verdict.causes.any():
                rejected |= later & trace.shares_a_time_with(top[verdict.rejected])
                faults += verdict.faults(needed[top] & (verdict.trace.time >= origin - REPORTED))
        if rejected.any():
            values = values.copy() if values is stored.values else values
            values[skipped + rows[rejected], column] = np.nan
    return replace(stored, values=values), tuple(faults)


def traces_of(versions: WeatherVersions) -> Iterator[tuple[int, str, Integers, Trace]]:
    """Yields each variable that has values: its column, its name, its rows of `versions`, and their Trace."""
    order = np.argsort(versions.issued_at, kind="stable")
    slots = np.cumsum(np.diff(versions.time, prepend=0) > 0, dtype=int)
    for column, name in enumerate(VARIABLES):
        if (given := ~np.isnan(versions.values[:, column])).any():
            rows = order[given[order]]
            yield (
                column,
                name,
                rows,
                Trace(versions.time[rows], versions.issued_at[rows], versions.values[rows, column], slots[rows]),
            )


def judged(name: str, trace: Trace, origin: Instant, normal: Normal | None, coordinates: Coordinates | None) -> Verdict:
    """Runs the checks that suit the variable."""
    if not len(trace):
        return Verdict(name, trace, np.zeros(0, dtype=int), None)
    causes, daylight = stuck_causes(name, trace, origin), None
    if name == "humidity":
        causes[(trace.value <= DRIEST_AIR) & (causes == Cause.NONE)] = Cause.OUT_OF_LINE
    if name == "irradiance":
        daylight = Daylight.of(trace, normal, coordinates)
        causes = np.where((of_the_sun := daylight.causes(trace)) > 0, of_the_sun, causes)
    if name == "wind_speed":
        causes = np.where(causes > 0, causes, wind_causes(trace, normal))
    if name in LEAPS and len(left := np.flatnonzero(~IS_REJECTED[causes])):
        causes[left[out_of_line(name, trace if len(left) == len(trace) else trace[left], normal)]] = Cause.OUT_OF_LINE
    return Verdict(name, trace, causes, daylight)


def _as_observed(trace: Trace) -> Trace:
    return replace(trace, issued_at=np.full(len(trace), OBSERVED))
