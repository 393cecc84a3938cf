"""Holds a substation's data as it is stored, and builds from it the Timeline for any origin."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.domain.event import Event
from app.domain.readings import Readings
from app.domain.time import HOUR, LATEST, Instant, floor_hour
from app.domain.weather import NEWS_REACH, NO_VERSIONS, WeatherVersions
from app.forecasting.inputs.calendar import Calendar, Place, calendar_of
from app.forecasting.inputs.climate import Climate
from app.forecasting.inputs.days import daily_peaks, day_starts
from app.forecasting.inputs.fine import FineLoad, step_of
from app.forecasting.inputs.flags import REFERENCE_HOURS, Flag, flags_of
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.inputs.weather_faults.screening import UNKNOWN_SITE, Site, screened
from app.forecasting.inputs.weather_sources import weather_of


@dataclass(frozen=True)
class StoredData:
    """Raw readings, every version of the weather, and events.

    It may hold data from after an origin, so a model never sees it. Serving, training and backtests all call `timeline`
    for the hourly view that a model may see.
    """

    place: Place
    load_start: Instant | None
    """The start of the substation's whole history, which may be earlier than that of `readings`."""
    readings: Readings
    weather: WeatherVersions
    events: tuple[Event, ...]
    fetched: WeatherVersions = NO_VERSIONS
    """The weather from the substation's `weather_source`. `weather` is only what was uploaded."""
    site: Site = UNKNOWN_SITE

    def knowing(self, climates: dict[str, Climate]) -> Self:
        """Returns a copy that also judges the weather by the climates that a model has learnt."""
        return replace(self, site=replace(self.site, climates=climates))

    def timeline(
        self, origin: Instant, past: int, horizon: int, *, replay: bool, issued_by: Instant | None = None
    ) -> Timeline:
        """Covers up to `past` hours before the origin. A replay takes weather and transfers as they were known then.

        A replay of a moment within the origin's hour also takes those that were known by `issued_by`.
        """
        start = max(origin - past * HOUR, min(origin, floor_hour(self.load_start or origin, self.place.timezone)))
        past = (origin - start) // HOUR
        hours = past + horizon
        calendar = self._calendar(start, hours)
        load, flags = self.flagged_load(start, past, calendar)

        known_at = (issued_by or origin) if replay else None
        transfers = [
            each for each in self.events if each.kind == "transfer" and _known_from(each) <= (known_at or LATEST)
        ]
        transferred = _moved(transfers, start, hours, HOUR)[:, 0]
        fine, flags = self._fine(start, hours, flags, transfers) if horizon else (None, flags)
        switched = {(time - start) // HOUR for each in transfers for time in (each.start, each.end or LATEST)}
        sound, weather_faults = screened(self.weather, self.site, start, origin, start + hours * HOUR, known_at)
        return Timeline(
            start=start,
            load=np.where(flags, np.nan, load - transferred[:past]),
            calendar=calendar,
            weather=weather_of(sound, self.fetched, start, past, hours, known_at),
            weather_faults=weather_faults,
            flags=flags,
            switchings=tuple(sorted(hour for hour in switched if 0 < hour < hours)),
            transferred=transferred,
            fine=fine,
        )

    def flagged_load(self, start: Instant, hours: int, calendar: Calendar | None = None) -> tuple[Vector, Integers]:
        """Returns hourly means and their flags, without using any later reading."""
        load = self.readings.known_between(start, start + hours * HOUR).finished_hourly(start, hours)
        excluded = np.zeros(hours, dtype=bool)
        for event in self.events:
            if event.kind == "exclusion":
                excluded |= _during(event, start, hours) & np.isfinite(load)
        flags = flags_of(np.where(excluded, np.nan, load), calendar or self._calendar(start, hours))
        return load, np.where(excluded, Flag.EXCLUDED, flags)

    def trusted_load(self, start: Instant, hours: int, seconds: int = HOUR) -> Vector:
        """Returns the load to score against, by interval. It is NaN in an hour that is flagged."""
        load, flags = self.flagged_load(start - REFERENCE_HOURS * HOUR, REFERENCE_HOURS + hours)
        means = load[REFERENCE_HOURS:, None] if seconds == HOUR else self.readings.finished(start, hours, seconds)
        return np.where(flags[REFERENCE_HOURS:, None], np.nan, means).ravel()

    def trusted_peaks(self, midnight: Instant, hours: int, seconds: int) -> tuple[Integers, Vector]:
        """Each local day's start, and its highest interval of that length."""
        starts, load = day_starts(self._calendar(midnight, hours)), self.trusted_load(midnight, hours)
        highest = self.readings.by_interval(midnight, hours, seconds).max(axis=1)
        peaks = daily_peaks(np.where(np.isnan(load), np.nan, highest), starts)
        return midnight + HOUR * starts, peaks

    def last_news(self, hour: Instant, origin: Instant) -> Instant:
        """The last time from `hour` to `origin` at which a forecast of the weather or a transfer became known."""
        near = (each.between(hour, hour + NEWS_REACH) for each in (self.weather, self.fetched))
        issues = np.concatenate([each.issued_at for each in near])
        return max(last_transfer_news(self.events, hour, origin), int(issues[issues <= origin].max(initial=hour)))

    def _fine(
        self, start: Instant, hours: int, flags: Integers, transfers: list[Event]
    ) -> tuple[FineLoad | None, Integers]:
        origin = start + len(flags) * HOUR
        readings = self.readings.known_between(max(start, origin - CONTEXT_HOURS * HOUR), origin)
        if not (seconds := step_of(readings)):
            return None, flags
        excluded = any(event.kind == "exclusion" and _during(event, origin, 1)[0] for event in self.events)
        values, moved = readings.by_interval(start, len(flags), seconds), _moved(transfers, start, hours, seconds)
        return FineLoad.of(values, moved, flags, is_running_hour_usable=not excluded)

    def _calendar(self, start: Instant, hours: int) -> Calendar:
        calendar = calendar_of(self.place, start, hours)
        for event in sorted(self.events, key=lambda event: event.created_at):
            if event.kind in ("holiday", "workday"):
                around = (_during(event, start + shift * HOUR, hours) for shift in (24, 0, -24))
                calendar = calendar.with_holiday(*around) if event.kind == "holiday" else calendar.with_workday(*around)
        return calendar


def last_transfer_news(events: Iterable[Event], hour: Instant, origin: Instant) -> Instant:
    known = (_known_from(event) for event in events if event.kind == "transfer")
    return max((time for time in known if hour < time <= origin), default=hour)


def _known_from(transfer: Event) -> Instant:
    """A transfer that had begun was known to the operator, whenever it was typed in."""
    return min(transfer.start + 1, transfer.created_at)


def _moved(transfers: list[Event], start: Instant, hours: int, seconds: int) -> Matrix:
    """What transfers add to each interval, in a row for each hour. Each counts for the share that it covers."""
    edges, moved = start + seconds * np.arange(hours * HOUR // seconds + 1), np.zeros(hours * HOUR // seconds)
    for transfer in transfers:
        covered = np.clip(edges, transfer.start, transfer.end or LATEST)
        moved += (transfer.change or 0) * (covered[1:] - covered[:-1]) / seconds
    return moved.reshape(hours, HOUR // seconds)


def _during(event: Event, start: Instant, hours: int) -> Mask:
    """Marks the hours that the event touches."""
    times = start + HOUR * np.arange(hours)
    during: Mask = (times + HOUR > event.start) & (times < (event.end or LATEST))
    return during
