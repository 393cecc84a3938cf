"""Corrects weather forecasts before any model sees them, and says how uncertain they remain.

A forecast is cleared of the bias that the site's stored forecasts have shown at that age, and is joined to the last
measurement. Without the join, a model would take the jump from measured to forecast weather for a real change.
"""

from dataclasses import replace

import numpy as np

from app.domain.arrays import Mask, Vector
from app.domain.time import HOUR, Instant
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.weather.error import ErrorByAge, Misses, persistence
from app.forecasting.inputs.weather.hourly import Series, Weather

LEARNING_HOURS = 4 * 7 * 24
"""Errors are learnt from this many hours before the origin. More would be steadier, but slower to follow the season."""

FEWEST_MEASURED_HOURS = 24
"""With fewer recent measurements, no bias is learnt, and the newest forecasts stand in for the truth."""

NEWER_AGE_SHARE = 1 / 4
"""A forecast may stand in for the truth only against one that is at least four times as old."""


def corrected(weather: Weather, versions: WeatherVersions, start: Instant, past: int) -> Weather:
    """`weather` runs from `start`, and its first `past` hours lie before the origin.

    `versions` must hold only the forecasts that may be known at the origin.
    """
    first = max(0, past - LEARNING_HOURS)
    since = start + first * HOUR
    issued = versions.between(since, versions.time.max(initial=0) + 1)
    issued = issued[issued.issued_at != OBSERVED]
    return {
        name: series[:first].followed_by(_corrected(name, series[first:], issued, since, past - first))
        if (series.lead[first:] > 0).any()
        else series
        for name, series in weather.items()
    }


def _corrected(name: str, series: Series, issued: WeatherVersions, start: Instant, past: int) -> Series:
    column, hours = list(VARIABLES).index(name), np.arange(len(series.value))
    issued = issued[np.isfinite(issued.values[:, column])]
    measured, is_forecast = series.lead == 0, series.lead > 0
    is_measured_here = bool(measured[:past].sum() >= FEWEST_MEASURED_HOURS)
    scale = _scale(name, series.value[:past])[hours % 24]
    misses = _misses(issued, column, series[:past], start, scale, only_measured=is_measured_here)
    can_shift = is_measured_here and name != "precipitation"  # a shift would make it drizzle on every dry day
    errors = ErrorByAge.fit(name, misses, with_bias=can_shift and bool(misses.weight.any()))

    age = np.nan_to_num(series.lead)
    value = series.value - is_forecast * scale * errors.bias(hours, age)
    sd = is_forecast * scale * errors.standard_error(age)
    last = _last_known(measured if is_measured_here else np.isfinite(series.value) & (hours < past), is_forecast, past)
    if last is None:
        return Series(value, series.lead, sd)

    unbiased = np.where(misses.weight > 0, misses.error - errors.bias(misses.hour, misses.age), np.nan)
    newest = np.full(past, np.nan)
    newest[misses.hour] = unbiased  # each hour's forecasts are in the order of their issue, so the newest is left
    kept = persistence(newest, float(errors.sd[0])) ** np.maximum(hours - last, 0) * (hours > last)
    if can_shift and scale[last] > 0:
        jump = _jump(issued, column, value, start, last) / max(scale[last], scale[last + 1])
        value = value - is_forecast * scale * kept * jump
    return Series(value, series.lead, sd * np.sqrt(1 - kept**2))


def _scale(name: str, past: Vector) -> Vector:
    """The unit of an error at each hour of the day. The sun's forecast errs by a share of it, and never at night."""
    if name != "irradiance":
        return np.ones(24)
    known = np.flatnonzero(np.isfinite(past))
    return np.bincount(known % 24, past[known], 24) / np.maximum(np.bincount(known % 24, minlength=24), 1)


def _misses(
    issued: WeatherVersions, column: int, past: Series, start: Instant, scale: Vector, *, only_measured: bool
) -> Misses:
    rows = issued.between(start, start + len(past.value) * HOUR)
    hour, age = (rows.time - start) // HOUR, np.maximum((rows.time - rows.issued_at) / HOUR, 1)
    steps = np.diff(rows.time)
    middle = (rows.time - start + steps[steps > 0].min(initial=HOUR) / 2) / HOUR
    # A provider's hours need not be the substation's, so the truth is taken at the middle of each row's interval.
    truth = np.interp(middle, np.arange(len(past.value)) + 0.5, past.value) if len(rows) else middle
    judged = np.isfinite(truth) & (past.lead[hour] <= (0 if only_measured else age * NEWER_AGE_SHARE))
    judged &= scale[hour] > 0
    hour, error = hour[judged], (rows.values[:, column] - truth)[judged]
    return Misses(hour, age[judged], error / scale[hour], (scale[hour] / (scale.max() or 1)) ** 2)


def _last_known(known: Mask, is_forecast: Mask, past: int) -> int | None:
    """The hour after which the forecast takes over: that of the last measurement, which may be some hours old."""
    last_past = np.flatnonzero(known[:past]).max(initial=-1)
    following = np.flatnonzero(is_forecast & ~known & (np.arange(len(known)) > last_past))
    if not len(following) or not known[: following[0]].any():
        return None
    return int(np.flatnonzero(known[: following[0]])[-1])


def _jump(issued: WeatherVersions, column: int, value: Vector, start: Instant, last: int) -> float:
    """How much further the weather moves after the last measurement than it is expected to.

    The expected move is that of the newest issue that covers both hours, or else that of the same hour on past days.
    Previous runs of one age count as one issue, although each hour has its own time of issue.
    """
    before, after = (issued.between(start + hour * HOUR, start + (hour + 1) * HOUR) for hour in (last, last + 1))
    if not np.isin(before.issued_at, after.issued_at).any():
        before, after = before[before.is_previous_run], after[after.is_previous_run]
        before = replace(before, issued_at=before.issued_at + HOUR)
    if len(both := np.intersect1d(before.issued_at, after.issued_at)):
        first, second = (each.values[each.issued_at == both[-1], column].mean() for each in (before, after))
        expected = second - first
    else:
        earlier = np.diff(value[: last + 1])[last % 24 :: 24]
        expected = np.nansum(earlier) / max(np.isfinite(earlier).sum(), 1)
    return float(np.nan_to_num(value[last + 1] - value[last] - expected))
