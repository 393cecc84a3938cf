"""The baseline, and the fallback where a better model cannot serve."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.substation_settings import Options
from app.forecasting.distribution.joint import fading, persistence_of
from app.forecasting.distribution.quantiles import PROBABILITIES, SCORES, Quantiles
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.interface import NO_WEATHER, Model, Prediction

DAY, WEEK = 24, 168
JUDGED_HOURS = 8 * WEEK
"""The period and the interval come from this many recent errors. More would be steadier, but slower to adapt."""

FEWEST_ERRORS = 48
"""With fewer past errors than this, the spread of the load itself sets the interval."""


@dataclass(frozen=True)
class SeasonalNaive(Model):
    name = "seasonal-naive"
    description = "Repeats the load of the same hour a week ago, or a day ago if that has been more accurate."
    hours_needed = DAY

    period: int
    offsets: Vector
    """The quantiles of its error, one period ahead."""
    never_negative: bool
    persistence: float

    @classmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        load, _ = _on_the_wall_clock(history)
        errors = {period: _errors(load, period) for period in (DAY, WEEK)}
        judged = [period for period in errors if len(errors[period]) >= FEWEST_ERRORS]
        if judged:
            period = min(judged, key=lambda period: errors[period].mean())
            offsets = np.sign(SCORES) * np.quantile(errors[period], np.abs(2 * PROBABILITIES - 1))
        else:
            period, offsets = DAY, SCORES * max(np.nanstd(load), errors[DAY].max(initial=0) / 2)
        signed = (load[period:] - load[:-period])[-JUDGED_HOURS:]
        return cls(period, offsets, bool(np.nanmin(history.load) >= 0), persistence_of(signed[:-1], signed[1:]))

    def predict(self, timeline: Timeline) -> Prediction:
        load, wanted = _on_the_wall_clock(timeline)
        known = np.flatnonzero(np.isfinite(load))
        source = np.array([self._source(known, hour) for hour in wanted])
        periods_back = np.maximum((wanted - source) / self.period, 1)
        widening = np.sqrt(periods_back + timeline.silent_hours / WEEK)  # errors add up, as in a random walk
        table = load[source, None] + widening[:, None] * self.offsets
        never_negative = self.never_negative and bool(np.nanmin(load) >= 0)
        quantiles = Quantiles.of(table, never_negative=never_negative)
        return Prediction(quantiles, fading(self.persistence, len(table)), NO_WEATHER * timeline.horizon)

    def _source(self, known: Integers, hour: int) -> int:
        """Picks the last known hour that lies whole periods back, or else whole days back, or else the last of all."""
        for step in (self.period, DAY):
            if len(alike := known[(hour - known) % step == 0]):
                return int(alike[-1])
        return int(known[-1])

    def hyperparameters(self) -> dict[str, Any]:
        return {"period_hours": self.period}


def _on_the_wall_clock(timeline: Timeline) -> tuple[Vector, Integers]:
    """The load by local hour, so that 18:00 follows 18:00 across a clock change, and the hours to forecast."""
    past, coming = np.split(timeline.calendar.wall - timeline.calendar.wall.min(), [len(timeline.load)])
    known = np.isfinite(timeline.load)
    load = np.full(past.max() + 1, np.nan)
    load[past[known]] = timeline.load[known]
    return load, coming


def _errors(load: Vector, period: int) -> Vector:
    errors = np.abs(load[period:] - load[:-period])
    recent: Vector = errors[np.isfinite(errors)][-JUDGED_HOURS:]
    return recent
