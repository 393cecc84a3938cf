"""What a user's own series add to the load. The three GPs learn and forecast only the load that is left.

So yesterday's works do not echo in today's lags, and their start is not taken for a step in the level.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.distribution.quantiles import MEDIAN, SCORES, Quantiles
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.gp.features import columns, cross, delay, fourier
from app.forecasting.models.interface import DriverPart, Prediction

OFTEN_ZERO = 0.1
"""A driver that is 0 in this share of the hours adds nothing at 0, like a schedule. Others, at their median."""

KNOT_LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
"""The response may bend at these quantiles of the driver's distinct values."""

DELAYS = (1, 2, 3)
"""The load may follow a driver by these hours, or make up for it then."""

VARYING_GROUPS = 2

REACH = 1
"""The response goes on for this multiple of the range seen in training, so that a wild value has a bounded effect."""

KINDS_OF_HOUR = 48
"""The hours of a working day, and those of a day off."""


@dataclass(frozen=True)
class DriverBasis:
    """The basis functions of one driver. All of them are 0 while it stays at `neutral`."""

    neutral: float
    spread: float
    lowest: float
    highest: float
    knots: Vector

    @classmethod
    def of(cls, seen: Vector) -> Self:
        neutral = 0 if np.mean(seen == 0) >= OFTEN_ZERO else float(np.median(seen))
        spread, reach = float(np.sqrt(np.mean((seen - neutral) ** 2))), REACH * np.ptp(seen)
        levels = np.unique((seen - neutral) / spread)
        knots = np.unique(np.quantile(levels[1:-1], KNOT_LEVELS, method="nearest")) if len(levels) > 2 else np.empty(0)
        return cls(neutral, spread, float(seen.min() - reach), float(seen.max() + reach), knots)

    def groups(self, values: Vector, calendar: Calendar) -> list[Matrix]:
        """Each group has a prior variance of its own. An hour without a value has a row of NaN.

        The last VARYING_GROUPS let the effect vary with the hour and the kind of day.
        """
        x = (np.clip(values, self.lowest, self.highest) - self.neutral) / self.spread
        beyond = x[:, None] - self.knots
        hinges = np.where(self.knots < 0, np.minimum(beyond, 0), np.maximum(beyond, 0))
        waves = fourier(calendar.hour / 24, 3)
        groups = [
            columns(x),
            hinges,
            columns(*(np.nan_to_num(delay(x, hours) - x) for hours in DELAYS)),
            cross(columns(x), waves),
            cross(columns(x * calendar.day_off), columns(np.ones(len(x)), waves[:, :2])),
        ]
        return [group for group in groups if group.size]


@dataclass(frozen=True)
class DriverEffect:
    """What one driver adds to the load, in the load's unit."""

    basis: DriverBasis
    weights: Vector
    doubt: float
    """The standard deviation of the effect, as a share of it."""
    usual: Vector
    """The mean effect in each kind of hour, which stands in where the driver is lacking."""
    usual_sd: Vector
    persistence: float
    """The share of a departure from `usual` that is left an hour later."""

    @classmethod
    def of(cls, basis: DriverBasis, weights: Vector, values: Vector, calendar: Calendar, residual: Vector) -> Self:
        """`residual` is what neither the drivers, the calendar nor the weather explain."""
        effect, kind = columns(*basis.groups(values, calendar)) @ weights, calendar.kind_of_hour
        usual = _mean_by(kind, effect)
        departure = effect - usual[kind]
        persistence = np.nansum(departure[1:] * departure[:-1]) / (np.nansum(departure**2) or 1)
        both = np.isfinite(effect + residual)
        size = effect[both] ** 2 - np.mean(effect[both] ** 2)
        doubt = max(float(size @ residual[both] ** 2 / (size @ size or 1)), 0) ** 0.5
        return cls(basis, weights, doubt, usual, np.sqrt(_mean_by(kind, departure**2)), max(persistence, 0))

    def at(self, values: Vector, calendar: Calendar) -> tuple[Vector, Vector]:
        """Returns each hour's effect and its standard deviation. Through a gap, it fades to the usual one."""
        effect, kind = columns(*self.basis.groups(values, calendar)) @ self.weights, calendar.kind_of_hour
        known, hours = np.isfinite(effect), np.arange(len(effect))
        last = np.maximum.accumulate(np.where(known, hours, 0))
        kept = known[last] * self.persistence ** (hours - last)
        effect = np.where(known, effect, self.usual[kind] + kept * np.nan_to_num(effect - self.usual[kind])[last])
        return effect, np.hypot(self.doubt * effect, self.usual_sd[kind] * np.sqrt(1 - kept**2))


@dataclass(frozen=True)
class Drivers:
    """All that a model has learnt about a substation's drivers."""

    effects: dict[str, DriverEffect]
    useless: tuple[str, ...] = ()
    """The drivers that were tried, and did not improve the forecast."""
    never_negative: bool = False
    """Whether that held for the whole load. What the drivers leave of it may be negative all the same."""

    def added(self, timeline: Timeline) -> Vector:
        return sum((effect for effect, _ in self._at(timeline).values()), np.zeros(len(timeline.calendar)))

    def taken_from(self, timeline: Timeline) -> Timeline:
        return timeline.without(self.added(timeline)) if self.effects else timeline

    def added_to(self, rest: Prediction, timeline: Timeline) -> Prediction:
        """Turns the forecast of what `taken_from` left into that of the timeline's whole load."""
        coming, nothing = slice(len(timeline.load), None), np.zeros(timeline.horizon)
        found = {name: (effect[coming], sd[coming]) for name, (effect, sd) in self._at(timeline).items()}
        adds = dict.fromkeys(self.useless, nothing) | {name: effect for name, (effect, _) in found.items()}
        parts = {
            name: DriverPart(adds[name].astype(np.float32), np.isnan(_values(timeline, name)[coming]))
            for name in sorted(adds)
        }
        if not found:
            return replace(rest, drivers=parts)
        effects, sds = np.array(list(found.values())).transpose(1, 0, 2)
        median = rest.quantiles.table[:, [MEDIAN]]
        offsets = np.hypot(rest.quantiles.table - median, np.outer(np.linalg.norm(sds, axis=0), SCORES))
        table = median + effects.sum(axis=0)[:, None] + np.sign(SCORES) * offsets
        never_negative = self.never_negative and not (timeline.load < 0).any()
        return replace(rest, quantiles=Quantiles.of(table, never_negative=never_negative), drivers=parts)

    def _at(self, timeline: Timeline) -> dict[str, tuple[Vector, Vector]]:
        return {name: each.at(_values(timeline, name), timeline.calendar) for name, each in self.effects.items()}


NO_DRIVERS = Drivers({})


def _values(timeline: Timeline, name: str) -> Vector:
    return timeline.drivers.get(name, np.full(len(timeline.calendar), np.nan))


def _mean_by(kind: Integers, values: Vector) -> Vector:
    """A kind of hour that has no value takes the mean of all."""
    known = np.isfinite(values)
    total, count = (np.bincount(kind[known], x, KINDS_OF_HOUR) for x in (values[known], None))
    means: Vector = np.divide(total, count, out=np.full(KINDS_OF_HOUR, float(values[known].mean())), where=count > 0)
    return means
