"""The default model: a blend of the seasonal GP and the two lag GPs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.domain.substation import Options
from app.forecasting.gp import residual
from app.forecasting.gp.conditions import Sensor, conditions_of, fit_sensors, series_of
from app.forecasting.gp.lag import LagGP
from app.forecasting.gp.lag_inputs import RECIPES
from app.forecasting.gp.scale import Scale
from app.forecasting.gp.seasonal import SeasonalForecast, SeasonalGP
from app.forecasting.model import NO_WEATHER, Model, Prediction, WeatherSource
from app.forecasting.quantiles import SCORES, Quantiles
from app.forecasting.timeline import Timeline

DAY_AHEAD_SHARE = 0.4
"""The day-ahead GP's weight from lead 24 on. At lead 1 it has none."""

TAIL_SCORES = SCORES * (0.87 + 0.04 * SCORES**2)
"""Load errors have a narrower middle and longer tails than a Gaussian with their variance."""

NOTABLE_VARIANCE = 0.05
"""Missing weather other than temperature is reported once it adds this share to an hour's variance."""


@dataclass(frozen=True)
class BlendedGP(Model):
    name = "gp"
    description = "A blend of three Gaussian processes on calendar, weather and recent load. The default."
    hours_needed = 14 * 24

    scale: Scale
    never_negative: bool
    sensors: dict[str, Sensor]
    seasonal: SeasonalGP
    lagged: dict[str, LagGP]

    @classmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        scale, sensors = Scale.fit(history.load), fit_sensors(history)
        z, conditions = scale.forward(history.load), conditions_of(history, sensors)
        seasonal, filled = SeasonalGP.fit(conditions, sensors, z, previous.seasonal if previous else None)
        lagged = {
            name: LagGP.fit(name, conditions, filled, np.isfinite(z), previous.lagged[name] if previous else None)
            for name in RECIPES
        }
        return cls(scale, bool(np.nanmin(history.load) >= 0), sensors, seasonal, lagged)

    def predict(self, timeline: Timeline) -> Prediction:
        conditions = conditions_of(timeline, self.sensors)
        seasonal = self.seasonal.predict(conditions, self.sensors, self.scale.forward(timeline.load))
        lagged = [gp.predict(conditions, seasonal.past, timeline.horizon) for gp in self.lagged.values()]
        means = np.array([seasonal.mean, *lagged])
        weights = _weights(np.arange(1, timeline.horizon + 1) + timeline.silent_hours)
        centre = (weights * means).sum(axis=0)
        disagreement = (weights * (means - centre) ** 2).sum(axis=0)
        sd = np.sqrt(seasonal.variance + disagreement + sum(seasonal.weather_variance.values()))

        table = self.scale.back(centre[:, None] + sd[:, None] * TAIL_SCORES)
        never_negative = self.never_negative and not (timeline.load < 0).any()
        return Prediction(Quantiles.of(table, never_negative=never_negative), self._sources(timeline, seasonal))

    def _sources(self, timeline: Timeline, seasonal: SeasonalForecast) -> tuple[WeatherSource, ...]:
        if not self.sensors:
            return NO_WEATHER * timeline.horizon
        leads = np.array([series_of(timeline, name).lead[len(timeline.load) :] for name in self.sensors])
        added = {name: seasonal.weather_variance.get(name, 0) / seasonal.variance for name in self.sensors}
        notable = np.array([(added[name] > NOTABLE_VARIANCE) | (name == "temperature") for name in self.sensors])
        typical = (np.isnan(leads) & notable).any(axis=0) | np.isnan(leads).all(axis=0)
        return tuple(
            "typical" if filled else "forecast" if ahead else "observed"
            for filled, ahead in zip(typical, np.count_nonzero(leads > 0, axis=0), strict=True)
        )

    def hyperparameters(self) -> dict[str, Any]:
        return {
            "log_scale": self.scale.knee is not None,
            "weather": list(self.sensors),
            "prior_variances": _named(self.seasonal.groups, self.seasonal.additive.priors),
            "residual_variances": _named(residual.COMPONENTS, self.seasonal.variances),
        } | {
            f"{name.replace(' ', '_')}_gp": {
                "length_scales": _named(gp.inputs, 1 / gp.kernel.relevance),
                "variances": _named(("matern", "linear", "noise"), np.array(gp.kernel.variances)),
            }
            for name, gp in self.lagged.items()
        }


def _weights(leads: np.typing.NDArray[np.integer[Any]]) -> Matrix:
    """Of the seasonal, the next-hour and the day-ahead GP."""
    far = DAY_AHEAD_SHARE * np.minimum((leads - 1) / 23, 1)
    return np.array([(1 - far) / 2, (1 - far) / 2, far])


def _named(names: tuple[str, ...], values: Vector) -> dict[str, float]:
    return {name: float(f"{value:.3g}") for name, value in zip(names, values, strict=True)}
