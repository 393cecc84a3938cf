"""Fills the gaps in a site's measurements with a provider's past hours, moved to the level of those measurements."""

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.time import HOUR, Instant
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.weather.correction import FEWEST_MEASURED_HOURS, LEARNING_HOURS
from app.forecasting.inputs.weather.error import ErrorByAge, Misses, persistence
from app.forecasting.inputs.weather.hourly import hourly_values


def completed(
    measured: WeatherVersions, modelled: WeatherVersions, start: Instant, past: int, hours: int
) -> WeatherVersions:
    """Returns an observation for each hour from `start` that either has. Only the `past` hours inform the others.

    The provider is compared with the last weeks of measurements, however long ago they ended. A model that was trained
    on a thermometer is thus still given that thermometer's level after its readings have stopped.
    """
    last = measured.time[measured.time < start + past * HOUR].max(initial=0)
    compared_from = start + ((last - start) // HOUR + 1 - LEARNING_HOURS) * HOUR
    values = np.full((hours, len(VARIABLES)), np.nan)
    for column, (name, variable) in enumerate(VARIABLES.items()):
        own, other = (hourly_values(each, column, start, hours) for each in (measured, modelled))
        if name != "precipitation":  # a shift would make it drizzle on every dry day
            compared = [hourly_values(each, column, compared_from, LEARNING_HOURS) for each in (measured, modelled)]
            other = other - _offset(name, compared, other, (start - compared_from) // HOUR)
        if name not in ("precipitation", "irradiance"):  # these jump by nature
            other = other + _carried_into_gaps(np.where(np.arange(hours) < past, own - other, np.nan))
        values[:, column] = np.where(np.isnan(own), np.clip(other, variable.lowest, variable.highest), own)
    rows = WeatherVersions(start + HOUR * np.arange(hours), np.full(hours, OBSERVED), values)
    return rows[np.isfinite(values).any(axis=1)]


def _offset(name: str, compared: list[Vector], modelled: Vector, later: int) -> Vector:
    """How far each of the `modelled` hours lies above the site. For the sun, this is learnt as a share.

    `compared` holds some hours of the site and of the provider, and `modelled` starts `later` hours after they do.
    """
    (own, other), is_sun = compared, name == "irradiance"
    both = np.flatnonzero(np.isfinite(own + other) & (other > 0 if is_sun else True))
    if len(both) < FEWEST_MEASURED_HOURS:
        return np.zeros(len(modelled))
    scale = other[both] if is_sun else np.ones(len(both))
    misses = Misses(both, np.zeros(len(both)), (other - own)[both] / scale, (scale / scale.max()) ** 2)
    hours = later + np.arange(len(modelled))
    bias = ErrorByAge.fit(name, misses, with_bias=True).bias(hours, np.zeros(len(hours)))
    return bias * modelled if is_sun else bias


def _carried_into_gaps(difference: Vector) -> Vector:
    """Continues a difference from both ends of each gap, fading as fast as it does where it is known.

    This is the mean of an AR(1) process between the values a and b, of which it keeps the shares p and q:
    (a p (1 - q²) + b q (1 - p²)) / (1 - p²q²).
    """
    known, hours = np.isfinite(difference), np.arange(len(difference))
    if not known.any():
        return np.zeros(len(difference))
    recent = difference[: np.flatnonzero(known)[-1] + 1][-LEARNING_HOURS:]
    kept = persistence(recent, float(np.nanstd(recent)))
    before, after = _last_known(known), len(known) - 1 - _last_known(known[::-1])[::-1]
    p, q = (np.where(known[end] & ~known, kept ** np.abs(hours - end), 0) for end in (before, after))
    a, b = np.nan_to_num(difference[before]), np.nan_to_num(difference[after])
    carried: Vector = (a * p * (1 - q**2) + b * q * (1 - p**2)) / (1 - (p * q) ** 2)
    return carried


def _last_known(known: Mask) -> Integers:
    """For each hour, the last one up to it that is known, or else the first of all."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))
