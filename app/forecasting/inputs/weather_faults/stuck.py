"""Finds a sensor or a forecast that repeats one value for longer than weather does."""

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.time import HOUR, Instant
from app.forecasting.inputs.weather_faults.fault import Cause
from app.forecasting.inputs.weather_faults.leaps import LEAPS
from app.forecasting.inputs.weather_faults.trace import RECENT, Trace

STUCK_HOURS, COARSE_HOURS = 9, 30
"""A value is stuck once it has lasted this many times as long as the site's values do on average, plus the second
number of hours times the share of hours that repeat the one before.

A thermometer that reads tenths of a degree is thus stuck after 10 hours, and one that reads whole degrees after 30.
"""

LONGEST_HOURS = 7 * 24.0
"""No value lasts this long, even where only daily means are sent."""

FLAT_FORECAST_HOURS = 18.0
"""A forecast is given at least this long, because forecasts are smoother than the weather."""

AFTER_A_STEP = 1 / 3
"""An observation that was reached by a step of half a leap is stuck after this share of the usual time."""

RESTING = {
    "irradiance": (0, 10, np.inf),
    "precipitation": (0, 0, np.inf),
    "humidity": (94, 100, 5 * 24),
    "wind_speed": (0, 1, 3 * 24),
}
"""Between the first two values a variable may rest for this many hours: at night, in droughts, fog and calms."""

FLAT_MARGIN = 0.15
"""A flat forecast is possible if it lies within the recent range, widened on each side by this share of it."""


def stuck_causes(name: str, trace: Trace, origin: Instant) -> Integers:
    """Gives each row the cause STUCK, FLAT or NONE."""
    causes = np.zeros(len(trace), dtype=int)
    if not (repeated := _repeated(name, trace)).any():
        return causes
    causes[repeated] = Cause.STUCK
    sound, coming = ~repeated, (trace.time >= origin) & (np.arange(len(trace)) >= trace.observations)
    is_possible = trace.value != 0
    if len(recent := trace.value[sound & (trace.time >= origin - RECENT)]):
        margin = FLAT_MARGIN * np.ptp(recent)
        is_possible &= (trace.value >= recent.min() - margin) & (trace.value <= recent.max() + margin)
    causes[repeated & coming & is_possible & ~trace.shares_a_time_with(sound)] = Cause.FLAT
    return causes


def _repeated(name: str, trace: Trace) -> Mask:
    runs = trace.runs(trace.value)
    first, held, hours = runs.first, trace.value[runs.first], runs.hours
    lowest, highest, rest = RESTING.get(name, (np.inf, np.inf, 0))
    rests, observed = (held >= lowest) & (held <= highest), first < trace.observations
    allowed = np.where(
        observed, _allowed_hours(hours[observed & ~rests]), max(_allowed_hours(hours[~rests]), FLAT_FORECAST_HOURS)
    )
    if name in LEAPS:
        at_once = trace.time[first[1:]] - trace.time[first[1:] - 1] <= HOUR
        stepped = at_once & (np.abs(held[1:] - held[:-1]) > LEAPS[name] / 2)
        allowed[1:][observed[1:] & stepped] *= AFTER_A_STEP
    return runs.rows(hours >= np.where(rests, np.maximum(allowed, rest), allowed))


def _allowed_hours(hours: Vector) -> float:
    """How long a value may last, given how long the others did. A day of changing values is assumed beforehand."""
    usual = float(np.minimum(hours, 24).sum() + 24) / (len(hours) + 24)
    return min(STUCK_HOURS * usual + COARSE_HOURS * (1 - 1 / usual), LONGEST_HOURS)
