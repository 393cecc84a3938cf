"""Quantiles of a model's errors by lead and tail, learnt from forecasts of hours that it had not seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.distribution.quantiles import PROBABILITIES, SCORES

KNOTS = np.array([1, 3, 8, 24, 72, 168])
"""The leads, in hours, at which values are learnt. Other leads are interpolated in the log of the lead."""

_NEAR_KNOTS: Matrix = np.array(
    [np.interp(np.log(np.arange(KNOTS[-1]) + 1), np.log(KNOTS), one) for one in np.eye(len(KNOTS))]
).T

USUAL_SHAPE = SCORES * (1.06 + 0.094 * SCORES**2)
"""The quantiles of load errors over their mean size: a narrower middle and longer tails than a Gaussian's."""

SIZE_PRIOR_DAYS, SHAPE_PRIOR_DAYS = 15, 120
"""The defaults count as this many days of evidence. The tails need far more evidence than the size does."""

FEWEST_ERRORS = 20
"""A knot with fewer errors than this learns nothing from them, because the estimate would be mostly noise."""

CAP_QUANTILE, CAP_MULTIPLE = 0.975, 2
"""Errors are capped at this multiple of this quantile, so that a few wild ones cannot set the mean size."""


def near_knots(leads: Integers) -> Matrix:
    """Returns a row for each lead, with the weights that interpolate between KNOTS."""
    weights: Matrix = _NEAR_KNOTS[np.minimum(leads, KNOTS[-1]) - 1]
    return weights


def evidence(days: float) -> Vector:
    """Returns what this many days of trials are worth at each knot. Errors far ahead stay correlated for longer."""
    worth: Vector = days / np.sqrt(KNOTS / 24)
    return worth


@dataclass(frozen=True)
class Calibration:
    offsets: Matrix
    """A row for each of KNOTS: the quantiles of the error, in the model's own standard deviations."""

    @classmethod
    def fit(cls, errors: Vector, leads: Integers, days: float, usual_size: float | None) -> Self:
        """Learns from standardised errors that span `days`. `usual_size` is their expected mean size, if known."""
        weights = near_knots(leads)
        offsets: list[Vector] = []
        for knot, worth in enumerate(evidence(days)):
            near = weights[:, knot] > 0
            if near.sum() < FEWEST_ERRORS:
                offsets.append(offsets[-1] if offsets else (usual_size or 1) * USUAL_SHAPE)
                continue
            error, weight = errors[near], weights[near, knot]
            cap = CAP_MULTIPLE * np.quantile(np.abs(error), CAP_QUANTILE)
            size = np.average(np.minimum(np.abs(error), cap), weights=weight) + 1e-9
            shape = np.quantile(error / size, PROBABILITIES, weights=weight, method="inverted_cdf")
            shape = np.sign(SCORES) * np.abs(shape - shape[len(shape) // 2])
            size = _shrunk(size, usual_size or size, worth, SIZE_PRIOR_DAYS)
            offsets.append(size * _shrunk(shape, USUAL_SHAPE, worth, SHAPE_PRIOR_DAYS))
        return cls(np.array(offsets))

    def at(self, leads: Integers) -> Matrix:
        return near_knots(leads) @ self.offsets


def _shrunk(seen: Vector, usual: Vector | float, days: float, prior_days: float) -> Vector:
    return usual + (seen - usual) * days / (days + prior_days)
