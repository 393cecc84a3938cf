"""The Timeline is the hourly view of StoredData from one origin, and the only input that a model gets."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Vector
from app.domain.time import HOUR, Instant
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.fine import FineLoad
from app.forecasting.inputs.load_faults.rescaling import Rescaling
from app.forecasting.inputs.weather.hourly import Weather
from app.forecasting.inputs.weather_faults.fault import WeatherFault

TRAINING_HOURS = 2 * 365 * 24
"""The longest history that a model trains on, so that a longer one costs no more."""

CONTEXT_HOURS = 4 * 7 * 24
"""The history that a forecast is given."""


@dataclass(frozen=True)
class Timeline:
    """Consecutive hours in their own units, with gaps as NaN.

    Calendar and weather continue through the hours to forecast, but the load ends at the origin.
    """

    start: Instant
    load: Vector
    """The load minus `transferred`. It is NaN where unknown or flagged."""
    calendar: Calendar
    weather: Weather
    """Observations, and forecasts that have been corrected for this site."""
    flags: Integers
    switchings: tuple[int, ...]
    """The hours in which an operator says that load was transferred."""
    transferred: Vector
    """The load that those transfers are said to add to each hour."""
    fine: FineLoad | None = None
    """The load at the meter's own step, if that is under an hour. Only the second stage uses it."""
    weather_faults: tuple[WeatherFault, ...] = ()
    """The faults in the recent and the coming weather."""
    rescaling: Rescaling = field(default_factory=Rescaling)
    """The stretches of load that have been brought to the scale of the rest."""
    repeated: tuple[tuple[int, int], ...] = ()
    """The runs of hours that are used although they copy an earlier day."""
    trusted: tuple[tuple[int, int], ...] = ()
    """The runs of hours that an operator says are right as sent."""
    temperature_offset: Vector | None = None
    """The degrees that a what-if adds to each hour, once the weather has been corrected and its gaps filled."""
    drivers: dict[str, Vector] = field(default_factory=dict)
    """The user's own series by name, which also continue through the hours to forecast."""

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
        """Hours between the last load that a model can use and the origin."""
        return len(self.load) - 1 - int(np.flatnonzero(np.isfinite(self.load)).max(initial=-1))

    @property
    def late_hours(self) -> int:
        """Hours between the last load of any quality and the origin."""
        return min(self.silent_hours, len(self.load) - 1 - int(np.flatnonzero(self.flags).max(initial=-1)))

    def without(self, added: Vector) -> Self:
        """Treats what is added to each hour, past and coming, as if it had been transferred."""
        past = added[: len(self.load)]
        fine = self.fine and replace(self.fine, values=self.fine.values - past[:, None])
        return replace(self, load=self.load - past, transferred=self.transferred + added, fine=fine)

    def rewound(self, hour: int, horizon: int, context: int = CONTEXT_HOURS) -> Self:
        """Returns the timeline that a forecast from an earlier hour of this one is given."""
        first = max(0, hour - context)
        past, span = slice(first, hour), slice(first, hour + horizon)
        return type(self)(
            start=self.start + first * HOUR,
            load=self.load[past],
            calendar=self.calendar[span],
            weather={name: series[span] for name, series in self.weather.items()},
            flags=self.flags[past],
            switchings=tuple(each - first for each in self.switchings if first < each < span.stop),
            transferred=self.transferred[span],
            fine=self.fine and self.fine[past],
            weather_faults=self.weather_faults,
            rescaling=self.rescaling,
            temperature_offset=None if self.temperature_offset is None else self.temperature_offset[span],
            drivers={name: values[span] for name, values in self.drivers.items()},
        )
