"""The forecast that is stored and served: a model's Prediction with its origin, unit, model and warnings."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.domain.driver import MOST_DRIVERS
from app.domain.errors import Notice, counted, listed
from app.domain.time import HOUR, Instant, iso, next_month
from app.forecasting.distribution.extremes import Extreme, Extremes
from app.forecasting.distribution.quantiles import Quantiles, rounded
from app.forecasting.models.interface import PARTS, DriverPart, Prediction, WeatherSource, at_points
from app.forecasting.subhourly.plan import SubhourlyPlan
from app.forecasting.subhourly.shape import AFTER

LONGEST_HORIZON = 14 * 24

ONLY_FOR_ALERTS = ("stale_weather",)
"""A forecast carries these notices to the alerts. They do not make it worse, so they are not among its warnings."""


def hours_to_plan(hours: int) -> int:
    """The length of the hourly forecast that updates of this length need, from any origin within its first hour."""
    return hours + 1 + AFTER


@dataclass(frozen=True)
class ModelLabel:
    name: str
    id: str | None
    """None for a fallback that was fitted on the spot."""
    trained_until: Instant


@dataclass(frozen=True)
class Forecast:
    origin: Instant
    issued_at: Instant
    unit: str
    model: ModelLabel
    quantiles: Quantiles
    weather: tuple[WeatherSource, ...]
    parts: Matrix
    """What each of PARTS adds to each point, in float32."""
    warnings: tuple[Notice, ...]
    """The warnings that apply whichever of the hours are requested."""
    extremes: Extremes
    id: str | None = None
    revision: int | None = None
    first_lead: int = 1
    """The lead of its first point, counted in its own intervals."""
    seconds: int = HOUR
    plan: SubhourlyPlan | None = None
    """An hourly forecast has one if it is to be updated within the hour."""
    readings: Vector = field(default_factory=lambda: np.empty(0))
    """For a forecast under an hour, these are the running hour's readings that it used."""
    totals: Vector | None = None
    """A group's medians are the sums of its members' as those are shown, which takes more digits than float32 has."""
    makeup: str | None = None
    """A group's `makeup` when the forecast was made. With other members, it is the forecast of another load."""
    temperature_offset: float | None = None
    """A what-if has the degrees by which it moved the temperature. It is never stored."""
    drivers: dict[str, DriverPart] = field(default_factory=dict)
    """What each of the user's own series adds to each point, beside `parts`."""

    @classmethod
    def of(
        cls,
        made: Prediction,
        origin: Instant,
        now: Instant,
        unit: str,
        model: ModelLabel,
        warnings: tuple[Notice, ...],
        timezone: str,
    ) -> Self:
        parts = np.zeros((len(made.quantiles), len(PARTS))) if made.parts is None else made.parts
        hours = made.quantiles, made.weather, parts.astype(np.float32)
        extremes = Extremes.of(made.quantiles, made.correlation, origin, timezone)
        return cls(origin, now, unit, model, *hours, warnings, extremes, drivers=made.drivers)

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, points: slice) -> Self:
        first_lead = self.first_lead + (points.start or 0)
        quantiles, weather, parts = self.quantiles[points], self.weather[points], self.parts[points]
        totals = None if self.totals is None else self.totals[points]
        sliced = replace(self, quantiles=quantiles, weather=weather, parts=parts, totals=totals, first_lead=first_lead)
        return replace(sliced, drivers=at_points(self.drivers, points))

    def at(self, probability: float) -> list[float]:
        """Returns a quantile of each point, rounded as users are shown it."""
        values = rounded(self.quantiles.at(probability))
        if self.totals is None:
            return values
        keep_to_its_side = min if probability < 0.5 else max
        return self.totals.tolist() if probability == 0.5 else list(map(keep_to_its_side, values, self.totals.tolist()))

    def interval(self, level: float) -> tuple[list[float], list[float]]:
        return self.at((1 - level) / 2), self.at((1 + level) / 2)

    def first(self, hours: int) -> Self:
        return self[: hours * HOUR // self.seconds]

    def subhourly(self, origin: Instant, readings: Vector) -> Self:
        """Returns the forecast at the plan's step, from an origin within its first hour."""
        assert self.plan
        quantiles = self.plan.quantiles(self.quantiles, readings)[(origin - self.origin) // self.plan.seconds :]
        return replace(self.with_intervals(origin, self.plan.seconds, quantiles), readings=readings)

    def with_intervals(self, origin: Instant, seconds: int, quantiles: Quantiles, totals: Vector | None = None) -> Self:
        """Puts shorter intervals in the place of its hours. Each takes the weather and the parts of its hour."""
        hours = (origin - self.origin + seconds * np.arange(len(quantiles))) // HOUR
        return replace(
            self,
            id=None,
            revision=None,
            origin=origin,
            seconds=seconds,
            quantiles=quantiles,
            totals=totals,
            weather=tuple(self.weather[hour] for hour in hours.tolist()),
            parts=self.parts[hours],
            drivers=at_points(self.drivers, hours),
        )

    def with_own_extremes(self, timezone: str, persistence: float, own_share: float, *, lowest_too: bool) -> Self:
        """Replaces the extremes that a forecast under an hour took over from its hourly one."""
        times, ties = self.origin + self.seconds * np.arange(len(self)), (persistence, own_share)
        turn = next_month(self.origin, timezone)
        highest = Extreme.of_intervals(self.quantiles, times, 1, turn, *ties)
        lowest = Extreme.of_intervals(self.quantiles, times, -1, turn, *ties) if lowest_too else self.extremes.lowest
        return replace(self, extremes=Extremes(highest, lowest))

    def continued_by(self, longer: Self) -> Self:
        """Appends the later hours of a longer forecast, and leaves the existing hours unchanged."""
        more = longer[len(self) :]
        quantiles = Quantiles(np.concatenate([self.quantiles.table, more.quantiles.table]))
        parts = np.concatenate([self.parts, more.parts])
        plan = self.plan.continued_by(longer.plan) if self.plan and longer.plan else self.plan
        totals = None if self.totals is None or more.totals is None else np.r_[self.totals, more.totals]
        weather = self.weather + more.weather
        gone = DriverPart(np.zeros(len(more), np.float32), np.zeros(len(more), dtype=bool))
        drivers = {name: part.followed_by(more.drivers.get(name, gone)) for name, part in self.drivers.items()}
        return replace(
            self, quantiles=quantiles, weather=weather, parts=parts, plan=plan, totals=totals, drivers=drivers
        )

    @property
    def times(self) -> range:
        start = self.origin + (self.first_lead - 1) * self.seconds
        return range(start, start + len(self) * self.seconds, self.seconds)

    @property
    def all_warnings(self) -> tuple[Notice, ...]:
        own = (each for each in self.warnings if each.code not in ONLY_FOR_ALERTS)
        span = self.times.start, self.seconds
        return *own, *about_missing_weather(self.weather, *span), *about_missing_drivers(self.drivers, *span)

    @property
    def status(self) -> Literal["ok", "degraded"]:
        return "degraded" if self.all_warnings else "ok"


def about_missing_weather(
    weather: tuple[WeatherSource, ...], start: Instant, seconds: int = HOUR
) -> tuple[Notice, ...]:
    if "typical" not in weather:
        return ()
    hours = counted(math.ceil(weather.count("typical") * seconds / HOUR), "hour")
    message = (
        f"Weather is missing for {hours} of the forecast, from {iso(start + weather.index('typical') * seconds)}. "
        "Typical weather stands in, and the interval is wider. Send a weather forecast for those hours."
    )
    return (Notice("missing_weather", message),)


def about_missing_drivers(drivers: dict[str, DriverPart], start: Instant, seconds: int = HOUR) -> tuple[Notice, ...]:
    sentences = []
    for name, part in drivers.items():
        if len(points := np.flatnonzero(part.lacking)):
            whose = f" of {listed(list(map(repr, part.members)))}" if part.members else ""
            hours, first = counted(math.ceil(len(points) * seconds / HOUR), "hour"), start + int(points[0]) * seconds
            sentences.append(f"The driver {name!r}{whose} is missing for {hours} of the forecast, from {iso(first)}.")
    remedy = "A driver's usual effect stands in for it. Send its values for those hours, or delete the driver."
    return (Notice("missing_driver", " ".join([*sentences[:MOST_DRIVERS], remedy])),) if sentences else ()
