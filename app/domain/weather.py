"""Weather variables, and the versions of their values."""

from dataclasses import dataclass
from typing import Self, get_args

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.domain.time import DAY, Instant
from app.domain.weather_names import Source


@dataclass(frozen=True)
class Variable:
    unit: str
    lowest: float
    highest: float
    slack: float
    """How far outside its range a sensor may stray. Such a value is clipped, and one further out is refused."""


VARIABLES = {
    "temperature": Variable("°C", -90, 60, 2),
    "dew_point": Variable("°C", -90, 40, 2),
    "irradiance": Variable("W/m²", 0, 1500, 100),
    "wind_speed": Variable("m/s", 0, 110, 1),
    "humidity": Variable("%", 0, 100, 10),
    "pressure": Variable("hPa", 450, 1100, 10),
    "precipitation": Variable("mm", 0, 400, 1),
}

NEWS_REACH = 2 * DAY
"""To find out when forecasts were last issued, it is enough to look at those for this long after an hour."""

OBSERVED: Instant = 0
"""The value of `issued_at` that marks an observation, as opposed to a forecast."""

SOURCES: tuple[Source, ...] = get_args(Source)

CREDIT = (
    "Weather data by Open-Meteo.com (https://open-meteo.com/), CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/)"
)

PREVIOUS_RUN_DAYS = range(1, 8)
"""A provider's previous runs are what it forecast for an hour exactly this many days before."""

PREVIOUS_RUNS_KEPT = 400 * DAY
"""They are fetched and kept for this much of the load, which serves the longest backtest and the weeks before it."""


@dataclass(frozen=True)
class WeatherVersions:
    """Observations and forecasts, ordered by time and then by issue time."""

    time: Integers
    issued_at: Integers
    values: Matrix
    """A column for each of VARIABLES, with NaN for what a version leaves out."""

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Mask | Integers | slice) -> Self:
        return type(self)(self.time[rows], self.issued_at[rows], self.values[rows])

    def between(self, start: Instant, end: Instant) -> Self:
        return self[slice(*np.searchsorted(self.time, [start, end]))]

    def merged_with(self, others: Self) -> Self:
        time, issued_at = np.r_[self.time, others.time], np.r_[self.issued_at, others.issued_at]
        return type(self)(time, issued_at, np.r_[self.values, others.values])[np.lexsort((issued_at, time))]

    def of(self, variable: str) -> Vector:
        return self.values[:, list(VARIABLES).index(variable)]

    @property
    def observations(self) -> Self:
        return self[self.issued_at == OBSERVED]

    @property
    def forecasts(self) -> Self:
        return self[self.issued_at != OBSERVED]

    @property
    def is_previous_run(self) -> Mask:
        return np.isin(self.time - self.issued_at, np.multiply(PREVIOUS_RUN_DAYS, DAY))

    def best(self, column: int, merit: Integers) -> Integers:
        """Returns, for each time, the row of highest merit that has this variable. Negative merit excludes a row."""
        rows = np.flatnonzero((merit >= 0) & ~np.isnan(self.values[:, column]))
        rows = rows[np.lexsort((merit[rows], self.time[rows]))]
        best: Integers = rows[np.diff(self.time[rows], append=-1) != 0]
        return best


NO_VERSIONS = WeatherVersions(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty((0, len(VARIABLES))))
