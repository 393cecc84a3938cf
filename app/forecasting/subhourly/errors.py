"""A Gaussian process over what a forecast's intervals will be wrong by, conditioned on the readings before its origin.

    error of an interval = spline weights · errors of the hourly forecast + scatter

The hourly errors have the model's own variances and correlations, so this works for any model, and needs no training.
A last reading that lies above the expected path thus raises the next hour, by as much as those variances justify.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag, toeplitz

from app.domain.arrays import Matrix, Vector
from app.domain.time import HOUR
from app.forecasting.algebra import cholesky_with_jitter, whiten
from app.forecasting.distribution.extremes import EXTREMES_HOURS
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.inputs.fine import FineLoad
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.subhourly.plan import SubhourlyPlan
from app.forecasting.subhourly.shape import AFTER, BEFORE, HourShape, spline_weights

METER_NOISE = 1e-3
"""Each reading has this share of the scatter's variance as noise of its own, since an hour's scatter sums to zero."""

NEWS_HOURS = 4.0
"""What a reading says about later hours fades as a Gaussian of this width, on top of the model's own correlation.

That correlation is one of whole hours' errors. A swing within an hour is shorter-lived, and would be magnified.
"""

LEAST_SD = 1e-6
"""An hour is uncertain by at least this share of the largest load, so that a constant load divides nothing by zero."""


@dataclass(frozen=True)
class JointErrors:
    """The variables are the errors of the forecast hours, and then the scatter of the intervals near the origin.

    Hour 0 is the first that the model forecast, and the scatter starts at hour -1.
    """

    shape: HourShape
    past: int
    """The row of `shape` that is hour 0."""
    sd: Vector
    """The standard deviation of each hour, as the model gave it."""
    persistence: float
    """The model's mean correlation of one hour with the next."""
    mean: Vector
    covariance: Matrix

    @classmethod
    def of(cls, timeline: Timeline, fine: FineLoad, quantiles: Quantiles, correlation: Matrix, late: int) -> Self:
        """The model's forecast starts `late` hours before the timeline's origin."""
        past = len(timeline.load) - late
        first, medians = max(0, past - CONTEXT_HOURS), quantiles.at(0.5)
        sd = np.maximum(quantiles.sd, LEAST_SD * (np.nanmax(np.abs(timeline.load)) or 1))
        means = np.r_[timeline.load[first:past], medians]
        shape = HourShape.of(means, fine.values[first:past], timeline.calendar[first:], float(sd[0]))
        scatter = shape.covariance(past - first - 1, late + 3)
        fading = toeplitz(np.exp(-0.5 * np.minimum(np.arange(len(sd)) / NEWS_HOURS, 10) ** 2))
        covariance = block_diag(correlation * fading * np.outer(sd, sd), scatter)
        persistence = float(np.diag(correlation, 1)[:EXTREMES_HOURS].mean()) if len(sd) > 1 else 0
        return cls(shape, past - first, sd, persistence, np.zeros(len(covariance)), covariance)

    def given(self, readings: Matrix) -> Self:
        """Conditions on the intervals of the hours from -1 on, in which NaN is unknown (R&W, eq. A.6)."""
        residual = (readings - self.shape.expected[self.past - 1 :][: len(readings)]).ravel()
        if not (known := np.isfinite(residual)).any():
            return self
        loadings = self._loadings(-1, len(readings) - 1)[known]
        factor, whitened = self._factored(loadings)
        mean = whitened.T @ whiten(factor, residual[known])
        return replace(self, mean=mean, covariance=self.covariance - whitened.T @ whitened)

    def corrected(self, quantiles: Quantiles, *, never_negative: bool) -> Quantiles:
        """Returns the hourly quantiles, moved and narrowed by what the readings have shown."""
        medians, narrowing = quantiles.at(0.5)[:, None], (self._hourly_sd / self.sd)[:, None]
        table = medians + self.mean[: len(self.sd), None] + (quantiles.table - medians) * narrowing
        return Quantiles.of(table, never_negative=never_negative)

    def plan(self, fine: FineLoad, served: Quantiles, seconds: int, *, never_negative: bool) -> SubhourlyPlan:
        """Spreads `served`, which are the last hours of the forecast, over intervals of that length."""
        hours, native = len(self.sd) - AFTER, fine.values.shape[1]
        first, averaging = len(self.sd) - len(served), _averaging(native, HOUR // seconds)
        loadings = self._loadings(first, hours).reshape(hours - first, native, -1)
        expected = self.shape.expected[self.past + first :] + loadings @ self.mean + fine.moving[: hours - first]
        departure = expected - expected.mean(axis=1, keepdims=True)
        medians = served.at(0.5)[: hours - first, None]
        if never_negative:
            departure *= medians / np.maximum(medians, -departure.min(axis=1, keepdims=True)).clip(1e-30)

        factor, whitened = self._factored(loadings[0])
        averaged = (averaging @ loadings).reshape(-1, len(self.mean))
        responses = averaged @ whitened.T
        variance = ((averaged @ self.covariance) * averaged).sum(axis=1) + self._later_scatter(first, averaging)
        sd = self._hourly_sd[first:hours]
        unit = np.repeat(sd, len(averaging))
        return SubhourlyPlan.of(
            seconds=seconds,
            sd=sd,
            departure=(departure @ averaging.T).ravel(),
            responses=responses / unit[:, None],
            rest=np.sqrt(np.maximum(variance - (responses**2).sum(axis=1), 0)) / unit,
            expected_readings=medians[0] + departure[0],
            readings_factor=factor,
            fine=fine,
            never_negative=never_negative,
            persistence=self.persistence,
        )

    @property
    def _hourly_sd(self) -> Vector:
        return np.sqrt(np.diag(self.covariance)[: len(self.sd)])

    def _loadings(self, first: int, stop: int) -> Matrix:
        """A row for each interval of those hours, which gives its error as a sum of the variables."""
        hours, native = len(self.sd), self.shape.scatter.shape[1]
        own = np.arange(first, stop)[:, None] + np.arange(-BEFORE, AFTER + 1)
        on_hours = spline_weights(native) @ (own[:, :, None] == np.arange(hours))
        on_scatter = np.eye((stop - first) * native, len(self.mean) - hours, (first + 1) * native)
        return np.hstack([on_hours.reshape(-1, hours), on_scatter])

    def _factored(self, loadings: Matrix) -> tuple[Matrix, Matrix]:
        """Returns the factor L of these readings' covariance, and L⁻¹ cov(readings, variables)."""
        cross = loadings @ self.covariance
        noise = METER_NOISE * self.shape.size[self.past - 1] ** 2 * np.eye(len(loadings))
        factor = cholesky_with_jitter(cross @ loadings.T + noise)
        return factor, whiten(factor, cross)

    def _later_scatter(self, first: int, averaging: Matrix) -> Vector:
        """The variance of the scatter that no reading tells about, which is 0 for the hours among the variables."""
        size = self.shape.size[self.past :].copy()
        standard = np.diag(averaging @ self.shape.covariance(self.past, 1) @ averaging.T) / size[0] ** 2
        size[: (len(self.mean) - len(self.sd)) // averaging.shape[1] - 1] = 0
        return np.outer(size[first:] ** 2, standard).ravel()


def _averaging(native: int, wanted: int) -> Matrix:
    """The weights that turn an hour's `native` intervals into the means of `wanted` equal ones."""
    common = np.repeat(np.eye(native), wanted, axis=0)
    weights: Matrix = common.reshape(wanted, native, native).mean(axis=1)
    return weights
