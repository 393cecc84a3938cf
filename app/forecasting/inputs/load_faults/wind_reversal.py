"""Finds a reversed sign where wind drives the load across zero.

There the readings alone cannot show it, because a reversed calm looks like a gale. The wind speed tells them apart.
"""

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.time import HOUR
from app.forecasting.inputs.load_faults.flags import DAY, WEEK
from app.forecasting.inputs.load_faults.rescaling import Stretch
from app.forecasting.inputs.load_faults.sizes import Sizes
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

BENDS = (0, 0.25, 0.5, 0.75, 0.95)
"""The power curve is straight between these quantiles of the wind speed, and level above the last."""

EXPLAINED = 0.5
"""Wind, sun and the time of day must explain this share of the load's variance, once the sign is mended."""

CLEAR_HOUR, LEAST_EVIDENCE = 6, 36
"""The log likelihood ratios that one hour gives at most, and that a reversal needs.

The second is high because a wrong wind speed misleads for several hours in a row.
"""

FITS = 2.5
"""Once mended, the reversed hours may have this many times the usual squared error. A stopped farm has more."""

REFITS = 2
"""The first fit may include reversed hours. It is repeated this often, with the hours that it found mended."""


def reversed_against_the_wind(timeline: Timeline) -> Stretch | None:
    """Returns the stretch of the last three weeks whose load fits the wind only with the opposite sign."""
    if "wind_speed" not in timeline.weather or not (timeline.load < 0).any():
        return None
    if len(hours := _hours_to_judge(timeline)) < 2 * WEEK:
        return None
    load, half = timeline.load[hours], len(hours) // 2
    if not Sizes(hours, load, timeline.calendar.holiday[hours])[:half].is_erratic:
        return None
    regressors, mended = _regressors(timeline, hours), load
    for learnt in slice(half), *[slice(None)] * REFITS:
        expected = regressors @ np.linalg.lstsq(regressors[learnt], mended[learnt])[0]
        errors = (mended - expected) ** 2
        if not (variance := errors[learnt].mean()):
            return None
        first, stop, evidence = _best_run(np.clip(-2 * load * expected / variance, -CLEAR_HOUR, CLEAR_HOUR))
        mended = np.r_[load[:first], -load[first:stop], load[stop:]]
    if first < WEEK or evidence < LEAST_EVIDENCE or variance > (1 - EXPLAINED) * mended.var():
        return None
    if errors[first:stop].mean() > FITS * variance:
        return None
    return Stretch(timeline.start + int(hours[first]) * HOUR, timeline.start + int(hours[stop - 1] + 1) * HOUR, -1)


def _hours_to_judge(timeline: Timeline) -> Integers:
    is_open = np.isfinite(timeline.load + timeline.weather["wind_speed"].value[: len(timeline.load)])
    for first, stop in timeline.trusted:
        is_open[first:stop] = False
    return np.flatnonzero(is_open)[-CONTEXT_HOURS:]


def _regressors(timeline: Timeline, hours: Integers) -> Matrix:
    wind, angles = timeline.weather["wind_speed"].value[hours], np.outer(hours, (1, 2)) * 2 * np.pi / DAY
    bends = np.quantile(wind, BENDS)
    curve = np.clip(wind[:, None], bends[:-1], bends[1:])
    sun = timeline.weather["irradiance"].value[hours] if "irradiance" in timeline.weather else np.zeros(len(hours))
    return np.column_stack([np.ones(len(hours)), curve, np.nan_to_num(sun), np.sin(angles), np.cos(angles)])


def _best_run(evidence: Vector) -> tuple[int, int, float]:
    """Returns the start, the stop and the sum of the run with the highest sum."""
    sums = np.r_[0, np.cumsum(evidence)]
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    first = int(sums[: stop + 1].argmin())
    return first, stop, float(sums[stop] - sums[first])
