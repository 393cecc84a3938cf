"""Corrects the next hour by what the blend's own next-hour errors of the last week have in common.

Those errors are regressed on each of a few clues, once over the recent hours and once over the same hour of earlier
days. The slopes are found anew at each forecast, so they follow a site's changes and nothing is stored.
"""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Mask, Matrix, Vector
from app.forecasting.models.gp.lag import LagGP
from app.forecasting.models.gp.lag_inputs import REACH, ExogenousInputs
from app.forecasting.models.gp.mixing import UNTRIED_SIZE
from app.forecasting.models.gp.seasonal import SeasonalForecast

SIZE_PRIOR_HOURS = 3
"""The usual size of an error counts as this many hours, so that a few exact hours cannot shrink the unit to zero."""

LARGEST_ERROR = 1.5
"""An error counts up to this multiple of the mean error, so that outliers cannot move the median forecast."""

ERROR_LAGS, LARGEST_EARLIER_ERROR = (1, 2, 24), 2
"""The errors of so many hours earlier are clues. They level off at this multiple of the mean error."""

LARGEST_DISAGREEMENT, LARGEST_CHANGE = 3, 0.6
"""The other clues level off at these multiples.

That leaves little more of the forecast change than its sign, which finds load that tends to stay where it is.
"""

HALF_LIFE = 24
"""Among the recent hours, an error of this age counts half."""

PRIOR_HOURS = np.array([[20], [8]])
"""The slopes over the recent hours and over the same hour are shrunk to zero by this many hours of evidence."""

GAINS = np.array([0.52, 0.36])
"""These shares of the two regressions are applied. The clues overlap, so their full sum would overshoot."""

USUAL_DISAGREEMENT_SLOPE, USUAL_ERROR_SLOPE, USUAL_CHANGE_SLOPE = 0.11, 0.04, -0.05
"""What the clues say at most sites, before a site's own week is seen. Like GAINS, they are fitted on real series."""


@dataclass(frozen=True)
class OneStepForecasts:
    """Forecasts of consecutive hours, each made just before its hour. The last hour is the first one to come."""

    blended: Vector
    disagreement: Vector
    """The next-hour GP's forecast minus the seasonal GP's."""
    sd: Vector
    """The standard deviation that the seasonal GP expected."""
    before: Vector
    """The load of the hour before, or NaN if it is unknown."""
    day_off: Mask


def corrections(
    seasonal: SeasonalForecast, next_hour: LagGP, exogenous: ExogenousInputs, first_by_lags: float, weights: Vector
) -> Vector:
    """Returns what to add to each coming hour. Later hours follow the first, as the seasonal GP correlates them.

    `first_by_lags` is the next-hour GP's forecast of the first hour, and `weights` are the blend's for that hour. The
    day-ahead GP is left out of the past errors, because it has almost no weight there.
    """
    posterior, past = seasonal.posterior, seasonal.past
    if len(past) <= REACH:
        return np.zeros(len(seasonal.mean))
    missed = np.nan_to_num(posterior.innovations) * posterior.innovation_sd
    by_season = np.r_[(past - missed)[REACH:], seasonal.mean[0]]
    by_lags = np.r_[next_hour.one_step(exogenous, past), first_by_lags]
    forecasts = OneStepForecasts(
        blended=(weights[0] * by_season + weights[1] * by_lags) / weights[:2].sum(),
        disagreement=by_lags - by_season,
        sd=np.r_[posterior.innovation_sd[REACH:], posterior.factor[0, 0]],
        before=np.where(np.isnan(posterior.innovations), np.nan, past)[REACH - 1 :],
        day_off=exogenous.covariates.calendar.day_off[REACH : len(past) + 1],
    )
    following: Vector = posterior.factor[:, 0] / posterior.factor[0, 0]
    return correction(forecasts) * following


def correction(forecasts: OneStepForecasts) -> float:
    """Returns what to add to the last forecast. It is zero if the hour before that is unknown."""
    if np.isnan(forecasts.before[-1]):
        return 0
    errors = (forecasts.before[1:] - forecasts.blended[:-1]) / forecasts.sd[:-1]
    known = np.isfinite(errors + forecasts.before[:-1])
    errors = np.where(known, errors, 0)
    size = (np.abs(errors).sum() + SIZE_PRIOR_HOURS * UNTRIED_SIZE) / (known.sum() + SIZE_PRIOR_HOURS)
    errors, unit = errors / size, forecasts.sd * size

    disagreement = forecasts.disagreement / unit
    change = _levelled(np.nan_to_num(forecasts.blended - forecasts.before) / unit, LARGEST_CHANGE)
    earlier = [_levelled(np.r_[np.zeros(lag), errors][: len(unit)], LARGEST_EARLIER_ERROR) for lag in ERROR_LAGS]
    clues = np.column_stack([np.ones(len(unit)), _levelled(disagreement, LARGEST_DISAGREEMENT), change, *earlier])

    past, weights = clues[:-1], _relevance(forecasts.day_off) * known
    slopes = (weights * _levelled(errors, LARGEST_ERROR)) @ past / (weights @ past**2 + PRIOR_HOURS)
    usual = (
        USUAL_DISAGREEMENT_SLOPE * disagreement[-1]
        + USUAL_ERROR_SLOPE * earlier[0][-1]
        + USUAL_CHANGE_SLOPE * change[-1]
    )
    return float(unit[-1] * (GAINS @ slopes @ clues[-1] + usual))


def _relevance(day_off: Mask) -> Matrix:
    """Weights on the past hours: one row for the recent ones, and one for the same hour on the same kind of day."""
    age = np.arange(len(day_off) - 1, 0, -1)
    return np.array([0.5 ** (age / HALF_LIFE), (age % 24 == 0) & (day_off[:-1] == day_off[-1])])


def _levelled(values: Vector, largest: float) -> Vector:
    levelled: Vector = largest * np.tanh(values / largest)
    return levelled
