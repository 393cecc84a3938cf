"""What an hourly forecast keeps, so that each new reading can update its intervals without running a model.

A stored update holds only its readings, and is worked out again from the plan whenever it is read. `quantiles` is
therefore part of the stored format: it has no tuned constant, and must keep giving the same numbers.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.readings import Readings
from app.domain.time import HOUR, Instant
from app.forecasting.distribution.quantiles import MEDIAN, Quantiles
from app.forecasting.inputs.fine import FineLoad, ReadingCheck, running_hour

STEADINESS = 5.0
"""The expected size of errors counts as this many readings, against the surprises among those of the running hour."""


@dataclass(frozen=True)
class SubhourlyPlan:
    """The error of interval i is sd · (responses[i] · z + rest[i] · ε), where z and ε are standard normal.

    The running hour's readings are expected_readings + readings_factor · z, so each of them pins down a part of z.
    """

    seconds: int
    sd: Vector
    """The standard deviation of each hour's mean."""
    departure: Vector
    """How far each interval's median lies from its hour's."""
    responses: Matrix
    rest: Vector
    expected_readings: Vector
    """One for each of the meter's own intervals, which may be shorter than those of the forecast."""
    readings_factor: Matrix
    check: ReadingCheck
    takes_readings: bool
    never_negative: bool
    persistence: float
    """The correlation of one hour's error with the next one's."""
    steadiness: float

    @classmethod
    def of(
        cls,
        *,
        seconds: int,
        sd: Vector,
        departure: Vector,
        responses: Matrix,
        rest: Vector,
        expected_readings: Vector,
        readings_factor: Matrix,
        fine: FineLoad,
        never_negative: bool,
        persistence: float,
    ) -> Self:
        """Rounds to the precision in which a plan is stored, so that it gives the same forecast before and after."""
        largest = float(np.finfo(np.float16).max)
        shares = (np.clip(each, -largest, largest).astype(np.float16) for each in (responses, rest))
        return cls(
            seconds,
            sd.astype(np.float32),
            departure.astype(np.float32),
            next(shares),
            next(shares),
            expected_readings,
            readings_factor,
            fine.check,
            fine.is_running_hour_usable,
            never_negative,
            persistence,
            STEADINESS,
        )

    @property
    def meter_seconds(self) -> int:
        return HOUR // len(self.expected_readings)

    def checked(self, readings: Readings, hour: Instant, origin: Instant) -> tuple[Vector, Integers]:
        """Returns the means and the flags of the running hour's intervals. One that cannot be used is NaN."""
        values = running_hour(readings, hour, origin if self.takes_readings else hour, self.meter_seconds)
        flags = self.check.flags(values)
        return np.where(flags, np.nan, values), flags

    def is_start_of(self, longer: Self) -> bool:
        """Whether the two would give the same updates, as far as this one reaches."""
        alike = (self.seconds, self.takes_readings) == (longer.seconds, longer.takes_readings)
        pairs = ((getattr(self, name), getattr(longer, name)) for name in ("expected_readings", "departure", "rest"))
        return alike and all(np.array_equal(own, other[: len(own)]) for own, other in pairs)

    def continued_by(self, longer: Self) -> Self:
        """Appends the later hours of a longer plan, and leaves the existing ones unchanged."""
        own = {name: getattr(self, name) for name in ("sd", "departure", "responses", "rest")}
        joined: dict[str, Any] = {name: np.concatenate([x, getattr(longer, name)[len(x) :]]) for name, x in own.items()}
        return replace(self, **joined)

    def quantiles(self, hourly: Quantiles, readings: Vector) -> Quantiles:
        """Forecasts every interval from the start of the hour, given those of its readings that are not NaN.

        Each interval takes the shape of its hour's quantiles, so it inherits their calibration and their skew.
        """
        known, responses = np.isfinite(readings), self.responses.astype(float)
        factor, residual = self.readings_factor[known], (readings - self.expected_readings)[known]
        gain = np.linalg.solve(factor @ factor.T, factor).T
        z = gain @ residual
        variance = self.rest.astype(float) ** 2 + ((responses - responses @ gain @ factor) ** 2).sum(axis=1)

        per_hour = HOUR // self.seconds
        sd = np.repeat(self.sd.astype(float), per_hour)
        if known.any():  # as in a Student-t process, surprising readings widen what follows them
            following = -(-(int(np.flatnonzero(known)[-1]) + 1) * per_hour // len(readings))
            surprise = max((self.steadiness + z @ z) / (self.steadiness + known.sum()) - 1, 0)
            variance += surprise * variance[min(following, len(sd) - 1)] * (sd[0] / sd) ** 2
        table = np.repeat(hourly.table[: len(self.sd)].astype(float), per_hour, axis=0)
        medians = table[:, MEDIAN] + self.departure + sd * (responses @ z)
        table = medians[:, None] + (table - table[:, [MEDIAN]]) * np.sqrt(variance)[:, None]
        return Quantiles.of(table, never_negative=self.never_negative and not (readings < 0).any())

    @property
    def own_share(self) -> float:
        """The share of an interval's variance that its hour's mean does not have, for a typical interval."""
        variance = self.rest.astype(float) ** 2 + (self.responses.astype(float) ** 2).sum(axis=1)
        return float(1 - 1 / max(float(np.median(variance)), 1))
