"""Fetches the weather of the past. Gaps are found in what is stored, so an hour counts only once it has come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers
from app.domain.errors import counted
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, iso
from app.domain.weather import PREVIOUS_RUNS_KEPT, WeatherVersions
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.forecasting.inputs.weather.hourly import LONGEST_BRIDGE
from app.services.context import Context
from app.services.ingest.weather_cells import cell_of, note
from app.store import weather
from app.weather.open_meteo import Refused, Route

BEYOND_LOAD = 8 * DAY
"""History is fetched this far past the last load reading, which covers a week's forecast from `origin=latest`."""

TOLERATED_GAPS = 0.1
"""A model still learns well if this share of its history has no weather, so less than that gives no warning."""

Span = tuple[Instant, Instant]
GapFinder = Callable[[sa.Connection, Substation], list[Span]]


def wanted_span(substation: Substation, now: Instant) -> Span:
    """The whole hours that a training or `origin=latest` could use, and that have passed. There may be none."""
    if substation.load_start is None or substation.load_end is None:
        return 0, 0
    start = max(substation.load_start, substation.load_end - TRAINING_HOURS * HOUR) // HOUR * HOUR
    return start, max(start, min(substation.load_end + BEYOND_LOAD, now) // HOUR * HOUR)


@dataclass(frozen=True)
class Backfill:
    """One attempt to complete the past of the substations in a grid cell."""

    context: Context
    members: list[Substation]
    now: Instant

    def run(self) -> Refused | None:
        """Asks each route for what the better ones did not have. Returns the refusal that explains any gaps."""
        refusals = []
        for route in self.context.open_meteo.history_routes(self.now):
            if refusal := self._fill(route, self._gaps_in_history):
                if not refusal.lasting:  # a poorer route would leave its values there for good
                    return refusal
                refusals.append(refusal)
        if route_to_runs := self.context.open_meteo.previous_runs_route():
            refusal = self._fill(route_to_runs, self._gaps_in_previous_runs)
            if refusal and refusal.quota:
                return refusal
        return next(iter(refusals), None)

    def lack_of(self, substation: Substation) -> str | None:
        """Says how much of the substation's history has a temperature from neither source, if that matters."""
        start, end = wanted_span(substation, self.now)
        end = min(end, substation.load_end or 0)
        with self.context.database.read() as connection:
            own = weather.observations_between(connection, substation.key, start, end)
            fetched = weather.observations_between(connection, substation.key, start, end, "open-meteo")
        gaps = _gaps(own.merged_with(fetched), start, end)
        lacking = sum(stop - first for first, stop in gaps)
        if lacking < max(DAY, TOLERATED_GAPS * (end - start)):
            return None
        return (
            f"The weather is missing for {counted(lacking // DAY, 'day')} of the load's history, from "
            f"{iso(gaps[0][0])}. You can upload it instead."
        )

    def _fill(self, route: Route, find_gaps: GapFinder) -> Refused | None:
        """Fetches the newest part first, and stores each as it comes."""
        with self.context.database.read() as connection:
            gaps = [find_gaps(connection, each) for each in self.members]
        for start, end in _parts([gap for own in gaps for gap in own], route):
            try:
                versions = route.fetch(cell_of(self.members[0]), start, end)
            except Refused as refusal:
                return refusal
            for substation, own in zip(self.members, gaps, strict=True):
                in_a_gap = np.searchsorted(np.ravel(own), versions.time, side="right") % 2 == 1
                note(self.context, substation, versions[in_a_gap])
        return None

    def _gaps_in_history(self, connection: sa.Connection, substation: Substation) -> list[Span]:
        span = wanted_span(substation, self.now)
        return _gaps(weather.observations_between(connection, substation.key, *span, "open-meteo"), *span)

    def _gaps_in_previous_runs(self, connection: sa.Connection, substation: Substation) -> list[Span]:
        """An hour needs none if a forecast of it was fetched a day ahead."""
        start, end = wanted_span(substation, self.now)
        start = max(start, end - PREVIOUS_RUNS_KEPT)
        issued = weather.forecasts_between(connection, substation.key, start, end, "open-meteo")
        return _gaps(issued[issued.time - issued.issued_at >= DAY], start, end)


def _gaps(versions: WeatherVersions, start: Instant, end: Instant) -> list[Span]:
    """The stretches without a temperature that are too long to be interpolated."""
    known: Integers = versions.time[np.isfinite(versions.of("temperature"))]
    firsts, stops = np.r_[start, known + HOUR], np.r_[known, end]
    long = stops - firsts > LONGEST_BRIDGE * HOUR
    return list(zip(firsts[long].tolist(), stops[long].tolist(), strict=True))


def _parts(gaps: list[Span], route: Route) -> Iterator[Span]:
    """Covers the gaps within the route's reach with few requests, from the newest back."""
    left = [(max(first, route.since), stop) for first, stop in gaps if stop > route.since]
    while left:
        end = max(stop for _, stop in left)
        earliest = end - route.longest
        start = max(earliest, min(first for first, stop in left if stop > earliest))
        yield start, end
        left = [(first, min(stop, start)) for first, stop in left if first < start]
