"""All that a model may see."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Vector
from app.domain.time import HOUR, Instant
from app.forecasting.calendar import Calendar
from app.forecasting.weather import Weather

TRAINING_HOURS = 2 * 365 * 24
"""The longest history that a model trains on, so that a longer one costs no more."""

CONTEXT_HOURS = 4 * 7 * 24
"""The history that a forecast is given."""


@dataclass(frozen=True)
class Timeline:
    """Consecutive hours. Calendar and weather go on through the hours to forecast, but the load ends at the origin."""

    start: Instant
    load: Vector
    """NaN where unknown."""
    calendar: Calendar
    weather: Weather

    @property
    def origin(self) -> Instant:
        return self.start + len(self.load) * HOUR

    @property
    def horizon(self) -> int:
        return len(self.calendar) - len(self.load)

    @property
    def known_hours(self) -> int:
        return int(np.isfinite(self.load).sum())

    @property
    def silent_hours(self) -> int:
        """Hours between the last known load and the origin."""
        return len(self.load) - 1 - int(np.flatnonzero(np.isfinite(self.load)).max(initial=-1))

    def rewound(self, hour: int, horizon: int) -> Self:
        """What a forecast from that earlier hour of this timeline is given."""
        first = max(0, hour - CONTEXT_HOURS)
        span = slice(first, hour + horizon)
        weather = {name: series[span] for name, series in self.weather.items()}
        return type(self)(self.start + first * HOUR, self.load[first:hour], self.calendar[span], weather)
