"""Finds wind that is too strong for too long, as it is when km/h, mph or knots are taken for m/s."""

import numpy as np

from app.domain.arrays import Integers
from app.domain.time import DAY
from app.forecasting.inputs.weather_faults.fault import Cause
from app.forecasting.inputs.weather_faults.trace import Normal, Trace

SPELL = 7 * DAY
"""Observations are judged in spells of this length, which is longer than a storm."""

STORMINESS = 13
"""Over n hours, a forecast's mean is doubtful beyond 1 + this / √n times the usual: 3.7 for a day and 2 for a week."""

IMPOSSIBLE = 1.35
"""Any wind is taken as missing at this multiple of what is doubtful. A real storm must never be taken out."""

LIGHT_WIND = 2.0
"""The usual wind counts as at least this many m/s, because any breeze is a multiple of a calm."""


def wind_causes(trace: Trace, normal: Normal | None) -> Integers:
    """Gives each row the cause OUT_OF_LINE, VERY_WINDY or NONE."""
    batches = trace.batches(SPELL)
    means, is_observed = batches.mean(trace.value), batches.first < trace.observations
    # A provider's wind may be well above that of a sheltered mast. Its bias is removed later, so its own usual counts.
    measured = np.median(means[is_observed]) if is_observed.any() else 0
    forecast = np.median(means[~is_observed][:-1]) if (~is_observed).sum() > 1 else 0
    usual = np.where(is_observed, measured, max(measured, forecast))
    if normal and np.isfinite(typical := normal.at(trace.time[batches.first])[0]).all():
        usual = np.where(is_observed | (usual == 0), typical, np.maximum(typical, usual))
    excess = means / np.maximum(usual, LIGHT_WIND) / (1 + STORMINESS / np.sqrt(batches.hours)) * (usual > 0)
    causes = np.where(excess > IMPOSSIBLE, Cause.OUT_OF_LINE, ((excess > 1) & ~is_observed) * Cause.VERY_WINDY)
    return np.repeat(causes, batches.sizes)
