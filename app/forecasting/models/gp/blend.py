"""The default model: a blend of the seasonal GP and the two lag GPs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.domain.substation_settings import Options
from app.domain.time import HOUR
from app.forecasting.distribution.calibration import KNOTS
from app.forecasting.distribution.ceiling import no_wider_than
from app.forecasting.distribution.joint import fading
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.covariates import (
    WeatherStatistics,
    covariates_of,
    sources_of,
    weather_statistics_of,
    without_weather_gaps,
)
from app.forecasting.models.gp import closures, feedback, residual, trials
from app.forecasting.models.gp.driver_fit import fit_drivers
from app.forecasting.models.gp.drivers import NO_DRIVERS, Drivers
from app.forecasting.models.gp.features import MEMORY
from app.forecasting.models.gp.lag import LagGP
from app.forecasting.models.gp.lag_inputs import RECIPES, ExogenousInputs
from app.forecasting.models.gp.mixing import ComponentForecasts, Mixture
from app.forecasting.models.gp.seasonal import BLOCK, SeasonalForecast, SeasonalGP
from app.forecasting.models.gp.seasonal_fit import SeasonalFit
from app.forecasting.models.gp.wander import wander_of, with_wander
from app.forecasting.models.interface import Model, Prediction, brief
from app.forecasting.models.scale import TAILS, Scale

WEATHER_PERSISTENCE = 0.95
"""The correlation of weather errors from hour to hour. A forecast that is wrong stays wrong for most of a day."""

WARM_HISTORY, WARM_SCALE = (0.9, 1.1), 0.1
"""Training starts warm only if the history's length and the load's scale have changed by less than this.

The first is a ratio, and the second is in standard deviations. A warm start is faster, but its one step cannot follow a
large change.
"""

UNIT_CHANGE = 50
"""Load that is this many times larger or smaller than in training is taken for a change of unit, and is refused."""

RECENT_RANGE = (0.025, 0.975)
"""These quantiles of the last three weeks extend the site's range, so that half a day outside it is enough to count."""

HOURS_A_YEAR = 8766
"""This is the length of a year of 365.25 days."""


@dataclass(frozen=True)
class BlendedGP(Model):
    name = "gp"
    description = "The default model blends three Gaussian processes on calendar, weather and recent load."
    hours_needed = 14 * 24
    starts_warm = True
    heeds_last_readings = True

    nights: int
    """The number of warm starts since the last cold one."""
    hours: int
    typical: float
    """The mean size of the last load that it learnt."""
    scale: Scale
    never_negative: bool
    statistics: dict[str, WeatherStatistics]
    seasonal: SeasonalGP
    lagged: dict[str, LagGP]
    trials: dict[str, ComponentForecasts]
    mixture: Mixture
    load_range: tuple[float, ...] = (-np.inf, np.inf)
    """The range that held 99% of the load that it learnt. Format 1 did not store it."""
    wander: float | None = None
    """The variance that the level gains in one to two weeks, if it is known."""
    drivers: Drivers = NO_DRIVERS
    """All the other fields describe the load that is left without what these add."""

    @classmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        drivers = fit_drivers(history)
        history = drivers.taken_from(history)
        scale, statistics = Scale.fit(history.load), weather_statistics_of(history)
        history = without_weather_gaps(history, statistics)
        if previous and not (
            previous.drivers_used == drivers.effects.keys() and previous._resembles(history, scale, statistics)
        ):
            previous = None
        z, covariates = scale.forward(history.load), covariates_of(history, statistics)
        known, done = np.isfinite(z), previous.trials if previous else {}
        possible = trials.triable(known)
        nights = previous.nights + 1 if previous else 0
        due = trials.due(possible, [int(index) for index in done], nights)

        fit = SeasonalFit.of(
            covariates, statistics, z, history.switchings, scale, previous.seasonal if previous else None, due
        )
        exogenous = ExogenousInputs(covariates, fit.effects, np.arange(len(z), 0, -1) / HOURS_A_YEAR)
        pattern = exogenous.effects.sum(axis=1)
        filled = pattern + np.interp(np.arange(len(z)), np.flatnonzero(known), (fit.z - pattern)[known])
        cutoffs = [fit.blocks[index].start for index in due]
        lagged = {
            name: LagGP.fit(name, exogenous, filled, known, previous.lagged[name] if previous else None, cutoffs)
            for name in RECIPES
        }
        for column, index in enumerate(due):
            earlier = [before[column] for _, before in lagged.values()]
            done = done | {str(index): trials.trial(fit, index, exogenous, filled, earlier)}
        done = {str(index): done[str(index)] for index in possible}
        return cls(
            nights=nights,
            hours=history.known_hours,
            typical=float(np.abs(history.load[known][-BLOCK:]).mean()),
            scale=scale,
            never_negative=bool(np.nanmin(history.load) >= 0),
            statistics=statistics,
            seasonal=fit.model,
            lagged={name: gp for name, (gp, _) in lagged.items()},
            trials=done,
            mixture=Mixture.fit(list(done.values())),
            load_range=tuple(np.nanquantile(history.load, TAILS).tolist()),
            wander=wander_of(z - pattern),
            drivers=drivers,
        )

    @property
    def drivers_used(self) -> frozenset[str]:
        return frozenset(self.drivers.effects)

    def added_by_drivers(self, timeline: Timeline) -> Vector:
        return self.drivers.added(timeline)

    def _resembles(self, history: Timeline, scale: Scale, statistics: dict[str, WeatherStatistics]) -> bool:
        """Whether this fit is near enough to the coming one to start from."""
        shortest, longest = WARM_HISTORY
        same_inputs = (
            list(statistics) == list(self.statistics) and shortest < history.known_hours / self.hours < longest
        )
        return same_inputs and np.allclose(scale.forward(self.scale.back(np.array([-1, 1]))), [-1, 1], atol=WARM_SCALE)

    def predict(self, timeline: Timeline) -> Prediction:
        timeline = timeline.rewound(len(timeline.load), timeline.horizon, context=BLOCK + MEMORY)
        return self.drivers.added_to(self._without_drivers(self.drivers.taken_from(timeline)), timeline)

    def _without_drivers(self, timeline: Timeline) -> Prediction:
        origin, z = len(timeline.load), self.scale.forward(timeline.load)
        covariates = covariates_of(timeline, self.statistics)
        seasonal = self.seasonal.predict(covariates, self.statistics, z, timeline.switchings)
        if seasonal.reopened.any():
            return self._without_drivers(closures.as_a_gap(timeline, seasonal.reopened))
        if not seasonal.shifts and not self._knows_the_size_of(timeline.load):
            raise ValueError("the load is far from the size that the model learnt, as if its unit had changed")
        hours = len(seasonal.effects)
        exogenous = ExogenousInputs(covariates[-hours:], seasonal.effects, np.zeros(hours))
        components = self._components(timeline, exogenous, seasonal)
        centre, sd = self.mixture.mixed(components)
        corrections = feedback.corrections(
            seasonal, self.lagged["next hour"], exogenous, components.means[0, 1], self.mixture.weights[0]
        )
        centre = centre + seasonal.level + corrections

        from_weather = sum((error**2 for error in seasonal.weather_errors.values()), np.zeros(timeline.horizon))
        offsets = with_wander(
            sd[:, None] * self.mixture.calibration.at(components.leads), components.leads, self.wander
        )
        offsets = np.sign(SCORES) * np.sqrt(offsets**2 + from_weather[:, None] * SCORES**2)
        table = no_wider_than(self.scale.back(centre[:, None] + offsets), *self._range_with(timeline.load))
        never_negative = self.never_negative and not (timeline.load < 0).any()
        shares: dict[str, Vector] = {
            name: error**2 / seasonal.posterior.variance for name, error in seasonal.weather_errors.items()
        }
        return Prediction(
            quantiles=Quantiles.of(table, never_negative=never_negative),
            correlation=_correlation(seasonal.posterior.factor, from_weather / sd**2),
            weather=sources_of(timeline, self.statistics, shares),
            parts=self._in_load(seasonal.effects[-timeline.horizon :]),
            shifts=tuple(timeline.start + (origin - back) * HOUR for back in seasonal.shifts),
        )

    def _range_with(self, load: Vector) -> tuple[float, float]:
        """Returns the range of the load in training, extended if the recent load has moved out of it."""
        known = load[np.isfinite(load)]
        ends = [*self.load_range, *(np.quantile(known, RECENT_RANGE) if len(known) else ())]
        return min(ends), max(ends)

    def _knows_the_size_of(self, load: Vector) -> bool:
        known = np.abs(load[np.isfinite(load)])
        return not len(known) or self.typical / UNIT_CHANGE <= known.mean() <= self.typical * UNIT_CHANGE

    def _components(
        self, timeline: Timeline, exogenous: ExogenousInputs, seasonal: SeasonalForecast
    ) -> ComponentForecasts:
        past, ahead = len(seasonal.past), np.arange(timeline.horizon)
        lagged = [
            gp.predict(exogenous, seasonal.past, np.full(len(ahead), past), past + ahead) for gp in self.lagged.values()
        ]
        means = np.column_stack([seasonal.mean, *lagged])
        leads, of_day = 1 + ahead + timeline.silent_hours, exogenous.covariates.calendar.hour[past:]
        return ComponentForecasts(leads, of_day, means, seasonal.posterior.variance, seasonal.surprises)

    def _in_load(self, effects: Matrix) -> Matrix:
        """What each part adds to those before it."""
        return np.diff(self.scale.back(np.cumsum(effects, axis=1)), prepend=0)

    def hyperparameters(self) -> dict[str, Any]:
        leads = tuple(f"lead {lead}" for lead in KNOTS)
        return {
            "log_scale": self.scale.knee is not None,
            "weather": list(self.statistics),
            "drivers": {"used": sorted(self.drivers.effects), "useless": list(self.drivers.useless)},
            "prior_variances": _named(self.seasonal.groups, self.seasonal.additive.priors),
            "residual_variances": _named(residual.COMPONENTS, self.seasonal.variances),
            "weights": {
                name: _named(leads, weights)
                for name, weights in zip(("seasonal", *self.lagged), self.mixture.weights.T, strict=True)
            },
        } | {
            f"{name.replace(' ', '_')}_gp": {
                "length_scales": _named(gp.inputs, 1 / gp.kernel.relevance),
                "variances": _named(("matern", "linear", "noise"), np.array(gp.kernel.variances)),
            }
            for name, gp in self.lagged.items()
        }


def _correlation(factor: Matrix, from_weather: Vector) -> Matrix:
    """Combines the seasonal GP's correlation with that of the weather's error.

    `from_weather` is the variance of that error, as a multiple of the remaining variance.
    """
    own = factor / (np.linalg.norm(factor, axis=1) * np.sqrt(1 + from_weather))[:, None]
    weather = np.sqrt(from_weather / (1 + from_weather))
    correlation: Matrix = own @ own.T + np.outer(weather, weather) * fading(WEATHER_PERSISTENCE, len(weather))
    return correlation


def _named(names: tuple[str, ...], values: Vector) -> dict[str, float]:
    return {name: brief(value) for name, value in zip(names, values, strict=True)}
