"""Holds a substation's data as it is stored, and builds from it the Timeline for any origin."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector, runs
from app.domain.driver import DriverVersions
from app.domain.event import Event, EventKind
from app.domain.readings import Readings
from app.domain.time import DAY, HOUR, LATEST, Instant, floor_hour
from app.domain.weather import NEWS_REACH, NO_VERSIONS, WeatherVersions
from app.forecasting.inputs.calendar import Calendar, Place, calendar_of
from app.forecasting.inputs.days import daily_peaks, day_starts
from app.forecasting.inputs.drivers import hourly_driver, planned_works
from app.forecasting.inputs.fine import FineLoad, step_of
from app.forecasting.inputs.load_faults.checked import CheckedLoad, Declared, rescaling_of
from app.forecasting.inputs.load_faults.fills import Meter
from app.forecasting.inputs.load_faults.flags import REFERENCE_HOURS
from app.forecasting.inputs.load_faults.rescaling import DECIDING_HOURS, Rescaling
from app.forecasting.inputs.timeline import CONTEXT_HOURS, TRAINING_HOURS, Timeline
from app.forecasting.inputs.weather.climate import Climate
from app.forecasting.inputs.weather.sources import weather_of
from app.forecasting.inputs.weather_faults.screening import UNKNOWN_SITE, Site, screened

SAMPLE_SECONDS, SAMPLE_AGE = 2 * DAY, (DECIDING_HOURS - CONTEXT_HOURS) * HOUR
"""This much load, from this long before some weeks, shows whether the readings have changed in kind since then."""

SWITCHING_SLACK = 6 * HOUR
"""A step this near to a declared transfer is that transfer, and no change of scale."""


@dataclass(frozen=True)
class StoredData:
    """Raw readings, every version of the weather and of the drivers, and events.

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
    drivers: dict[str, DriverVersions] = field(default_factory=dict)
    _means: dict[int, Vector] = field(default_factory=dict, init=False, repr=False, compare=False)
    """The hourly means of all the readings, by the start of their first hour. A backtest needs them at each origin."""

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
        rescaling = self._rescaling(start, origin)
        checked = self._checked(start, past, calendar, rescaling)

        known_at = (issued_by or origin) if replay else None
        transfers = [
            each for each in self.events if each.kind == "transfer" and _known_from(each) <= (known_at or LATEST)
        ]
        transferred = _moved(transfers, start, hours, HOUR)[:, 0]
        fine, flags = self._fine(start, hours, checked, transfers) if horizon else (None, checked.flags)
        switched = {(time - start) // HOUR for each in transfers for time in (each.start, each.end or LATEST)}
        sound, weather_faults = screened(self.weather, self.site, start, origin, start + hours * HOUR, known_at)
        return Timeline(
            start=start,
            load=np.where(flags, np.nan, checked.sent / checked.factors - transferred[:past]),
            calendar=calendar,
            weather=weather_of(sound, self.fetched, start, past, hours, known_at),
            weather_faults=weather_faults,
            flags=flags,
            switchings=tuple(sorted(hour for hour in switched if 0 < hour < hours)),
            transferred=transferred,
            fine=fine,
            rescaling=rescaling,
            repeated=tuple(runs(checked.repeated)),
            trusted=tuple(runs(self._touched("trusted", start, past))),
            drivers={name: hourly_driver(each, start, past, hours, known_at) for name, each in self.drivers.items()},
        )

    def flagged_load(self, start: Instant, hours: int) -> tuple[Vector, Integers]:
        """Returns hourly means as they were sent, and their flags. Later readings help to judge their scale."""
        later = (self.readings.reach - start) // HOUR if len(self.readings) else 0
        rescaling = self._rescaling(start, start + max(hours, min(later, TRAINING_HOURS)) * HOUR)
        checked = self._checked(start, hours, self._calendar(start, hours), rescaling)
        return checked.sent, checked.faults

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
        """The last time from `hour` to `origin` at which a weather forecast, a driver or a transfer became known."""
        near = (each.between(hour, hour + NEWS_REACH) for each in (self.weather, self.fetched))
        planned = (each.around(hour, hour + NEWS_REACH).issued_at for each in self.drivers.values())
        issues = np.concatenate([*(each.issued_at for each in near), *planned])
        return max(last_transfer_news(self.events, hour, origin), int(issues[issues <= origin].max(initial=hour)))

    def _rescaling(self, start: Instant, end: Instant) -> Rescaling:
        """Judges the scale of the hours from `start` by the two years up to `end`, so every view of them agrees."""
        if not len(self.readings):
            return Rescaling()
        oldest = int(self.readings.start[0] - (self.readings.start[0] - end) % HOUR)
        first = max(oldest, min(start, end - TRAINING_HOURS * HOUR))
        if (hours := (end - first) // HOUR) <= 0:
            return Rescaling()
        if oldest not in self._means:
            self._means[oldest] = self.readings.hourly(oldest, (self.readings.reach - oldest) // HOUR + 1)
        sent, earlier = np.full(hours, np.nan), self._means[oldest][(first - oldest) // HOUR :][: hours - 1]
        sent[: len(earlier)], sent[-1:] = earlier, self._sent(end - HOUR, 1)
        calendar, declared = self._calendar(first, hours), self._declared(first, hours)
        return rescaling_of(first, sent, calendar.is_day_off, declared, (end - start) // HOUR)

    def _sent(self, start: Instant, hours: int) -> Vector:
        return self.readings.known_between(start, start + hours * HOUR).finished_hourly(start, hours)

    def _checked(self, start: Instant, hours: int, calendar: Calendar, rescaling: Rescaling) -> CheckedLoad:
        readings = self.readings.known_between(start, start + hours * HOUR)
        sent, factors = readings.finished_hourly(start, hours), rescaling.factors(start, hours)
        sampled = max(start - SAMPLE_AGE, (self.load_start or start) + SAMPLE_SECONDS)
        meter = Meter.of(readings, self.readings.known_between(sampled - SAMPLE_SECONDS, min(start, sampled)))
        return CheckedLoad.of(sent, factors, calendar, self._declared(start, hours), meter)

    def _declared(self, start: Instant, hours: int) -> Declared:
        switched = np.zeros(hours, dtype=bool)
        for event in self.events:
            for time in (event.start, event.end or LATEST) if event.kind == "transfer" else ():
                switched |= np.abs(start + HOUR * np.arange(hours) - time) <= SWITCHING_SLACK
        excluded, trusted = self._touched("exclusion", start, hours), self._touched("trusted", start, hours)
        return Declared(excluded, trusted, switched, planned_works(self.drivers.values(), start, hours))

    def _touched(self, kind: EventKind, start: Instant, hours: int) -> Mask:
        touched = np.zeros(hours, dtype=bool)
        for event in self.events:
            if event.kind == kind:
                touched |= _during(event, start, hours)
        return touched

    def _fine(
        self, start: Instant, hours: int, checked: CheckedLoad, transfers: list[Event]
    ) -> tuple[FineLoad | None, Integers]:
        flags = checked.flags
        origin = start + len(flags) * HOUR
        readings = self.readings.known_between(max(start, origin - CONTEXT_HOURS * HOUR), origin)
        if not (seconds := step_of(readings)):
            return None, flags
        trusted = self._touched("trusted", start, len(flags) + 1) | np.r_[checked.scheduled, checked.scheduled[-1]]
        usable = not self._touched("exclusion", origin, 1)[0] and bool(checked.factors[-1] == 1 or trusted[-1])
        values, moved = readings.by_interval(start, len(flags), seconds), _moved(transfers, start, hours, seconds)
        return FineLoad.of(values / checked.factors[:, None], moved, flags, trusted, is_running_hour_usable=usable)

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
