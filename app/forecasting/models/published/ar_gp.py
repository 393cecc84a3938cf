"""Darab et al. (2020): an autoregression on denoised load, a GP for what it leaves, and GPs for the residuals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.interface import NoOptions, brief
from app.forecasting.models.published.autoregression import order_of, outliers_of
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.network import with_bias
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regression import Regression
from app.forecasting.models.published.regular_series import RegularSeries
from app.forecasting.models.published.wavelets import bands_of, boundaries_of

LAGS = np.arange(168) + 1
"""The window that is denoised anew for each hour, so that the wavelets see only the past."""

LEVELS, LONGEST_ORDER = 3, 48
"""The load is split by this many wavelets, and the autoregression looks back at most this many hours."""

TRAINING_HOURS, GP_POINTS = 120 * 24, 700
"""The autoregression learns from all these hours. Each GP takes only a sample, because its cost is cubic."""

GP_LAGS = np.array([1, 2, 24])
RIDGE = 1e-5
"""This ridge keeps the autoregression stable, because denoised lags are nearly collinear."""

CALENDAR = ("day off", "hour (sine)", "hour (cosine)", "weekday", "season (sine)", "season (cosine)")


class ArOptions(NoOptions):
    residual_rounds: int = Field(
        1, ge=0, le=4, description="The number of further GPs, each of which learns the error left so far."
    )


@dataclass(frozen=True)
class ArGP(Method):
    name = "ar-gp"
    description = "Fits an autoregression and rational-quadratic GPs to wavelet-denoised load (Darab et al. 2020)."
    hours_needed = 28 * 24
    options_schema = ArOptions
    uses = ("temperature", "dew_point", "humidity", "pressure", "precipitation")
    held_out_weeks = (3,)

    outliers: int
    boundaries: Vector
    coefficients: Vector
    """The coefficients of the denoised lags from 1 to the order, followed by the constant."""
    gps: tuple[Regression, ...]
    """The first takes lagged load. Each later one takes the forecast so far."""

    @classmethod
    def learn(cls, series: RegularSeries, options: ArOptions) -> Self:
        outlying = outliers_of(series.z, series.calendar.hour[: len(series.z)])
        sound = np.flatnonzero(~outlying)
        series = replace(
            series, z=np.interp(np.arange(len(series.z)), sound, series.z[sound]), known=series.known & ~outlying
        )
        steps = series.last_known(TRAINING_HOURS, after=LAGS[-1])
        recent, lagged, y = series.z[steps[0] :], series.lagged(steps, LAGS), series.z[steps]

        model = cls(int(outlying[steps[0] :].sum()), boundaries_of(recent, LEVELS), np.empty(0), ())
        terms = with_bias(lagged @ model._denoiser[: order_of(recent, LONGEST_ORDER)].T)
        penalty = RIDGE * len(y) * np.eye(terms.shape[1])
        model = replace(model, coefficients=np.linalg.solve(terms.T @ terms + penalty, terms.T @ y))

        others, shuffled = _other_inputs(series)[steps], np.random.default_rng(0).permutation(len(y))
        count = min(GP_POINTS, len(y) // (options.residual_rounds + 1))
        for rows in shuffled[: count * (options.residual_rounds + 1)].reshape(-1, count):
            so_far = model._step(lagged[rows], others[rows]).mean  # on hours that no GP has seen yet
            own = so_far[:, None] if model.gps else lagged[rows] @ model._denoiser[GP_LAGS - 1].T
            gp = Regression.fit(np.column_stack([own, others[rows]]), y[rows] - so_far, "rational quadratic")
            model = replace(model, gps=(*model.gps, gp))
        return model

    @cached_property
    def _denoiser(self) -> Matrix:
        """This matrix removes the fastest band from the load at LAGS."""
        denoiser: Matrix = bands_of(np.eye(len(LAGS)), self.boundaries)[:-1].sum(axis=0).T
        return denoiser

    def _step(self, lagged: Matrix, others: Matrix) -> Step:
        linear, for_gp = (
            self.coefficients[:-1] @ self._denoiser[: len(self.coefficients) - 1],
            self._denoiser[GP_LAGS - 1],
        )
        mean, variance, slopes = lagged @ linear + self.coefficients[-1], None, np.tile(linear, (len(lagged), 1))
        for turn, gp in enumerate(self.gps):
            made = gp.at(np.column_stack([mean if turn else lagged @ for_gp.T, others]))
            slopes += made.slopes[:, :1] * slopes if turn else made.slopes[:, : len(GP_LAGS)] @ for_gp
            mean, variance = mean + made.mean, made.variance
        return Step(mean, variance, slopes)

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        others = _other_inputs(series)
        return recurse(series, origins, horizon, LAGS, lambda steps, lagged: self._step(lagged, others[steps]))

    def hyperparameters(self) -> dict[str, Any]:
        others = *CALENDAR, *("change in pressure" if name == "pressure" else name for name in self.statistics)
        features = *(f"load-{lag}" for lag in GP_LAGS), *others
        return {
            "outliers": self.outliers,
            "wavelet_boundaries_hours": [brief(1 / boundary) for boundary in self.boundaries],
            "ar_order": len(self.coefficients) - 1,
            "features": features,
            "gp": self.gps[0].described(features),
            "residual_gps": [gp.described(("forecast", *others)) for gp in self.gps[1:]],
        }


def _other_inputs(series: RegularSeries) -> Matrix:
    calendar = series.calendar
    hour, season = 2 * np.pi * calendar.hour / 24, 2 * np.pi * calendar.season
    weather = (
        values - series.weather_at(name, 3) if name == "pressure" else values for name, values in series.weather.items()
    )
    clock = 2 * np.sin(hour), 2 * np.cos(hour), calendar.weekday / 6, np.sin(season), np.cos(season)
    return np.column_stack([calendar.day_off, *clock, *weather])
