"""Samarasinghe and Al-Hawani (2012): multiple linear regression, with forward selection."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import fdtrc

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.models.interface import brief
from app.forecasting.models.published.method import Method
from app.forecasting.models.published.network import with_bias
from app.forecasting.models.published.recursion import Runs, Step, recurse
from app.forecasting.models.published.regular_series import RegularSeries
from app.forecasting.models.published.signature import FEATURES, LAGS, TRAINING_HOURS, Signature

SIGNIFICANCE = 0.05


def forward_selection(x: Matrix, y: Vector) -> list[int]:
    """Adds the column that explains most, for as long as its partial F-test has p < 0.05."""

    def unexplained(columns: list[int]) -> float:
        terms = with_bias(x[:, columns])
        return float(np.square(y - terms @ np.linalg.lstsq(terms, y)[0]).sum()) + 1e-12

    chosen: list[int] = []
    while left := [column for column in range(x.shape[1]) if column not in chosen]:
        better = min(([*chosen, column] for column in left), key=unexplained)
        freedom = len(y) - len(better) - 1
        f = max(unexplained(chosen) / unexplained(better) - 1, 0) * freedom
        if not fdtrc(1, freedom, f) < SIGNIFICANCE:
            break
        chosen = better
    return chosen


@dataclass(frozen=True)
class LinearRegression(Method):
    name = "mlr"
    description = "Forecasts each hour by linear regression with forward selection (Samarasinghe et al. 2012)."
    hours_needed = 14 * 24
    uses = ("temperature",)
    held_out_weeks = (1, 1, 1, 1)

    signature: Signature
    chosen: tuple[int, ...]
    coefficients: Vector

    @classmethod
    def learn(cls, series: RegularSeries, options: object) -> Self:
        steps = series.last_known(TRAINING_HOURS)
        signature = Signature.normalised(series, steps, FEATURES)
        x, y = signature.of(series, steps), series.z[steps]
        chosen = forward_selection(x, y)
        return cls(signature, tuple(chosen), np.linalg.lstsq(with_bias(x[:, chosen]), y)[0])

    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        def step(steps: Integers, lagged: Matrix) -> Step:
            return Step(with_bias(self.signature.of(series, steps, lagged)[:, list(self.chosen)]) @ self.coefficients)

        return recurse(series, origins, horizon, LAGS, step)

    def hyperparameters(self) -> dict[str, Any]:
        names = [self.signature.names[column] for column in self.chosen]
        weights = dict(zip([*names, "constant"], map(brief, self.coefficients), strict=True))
        return {"features": names, "standardised_coefficients": weights}
