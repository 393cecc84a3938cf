"""Turns a published method into a Model, by adding scaling, missing weather, and intervals from held-out errors."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.substation_settings import Options
from app.forecasting.distribution.calibration import Calibration
from app.forecasting.distribution.joint import fading, persistence_of
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.covariates import (
    Covariates,
    WeatherStatistics,
    covariates_of,
    sources_of,
    weather_statistics_of,
)
from app.forecasting.models.interface import Model, Prediction
from app.forecasting.models.published.recursion import Runs
from app.forecasting.models.published.regular_series import RegularSeries
from app.forecasting.models.scale import Scale

HELD_OUT_RUNS = ((5, 24), (37, 168))
"""Each pair gives the hours between held-out origins, and their horizon.

Sparse origins save time, and these intervals rotate through the day.
"""

HELD_OUT_DIVISOR = 3
"""At most a third of the history is held out, so that the fits before the folds still resemble the final one."""


@dataclass(frozen=True, kw_only=True)
class Method(Model):
    """A method supplies `learn`, `run` and `hyperparameters`, and works on a RegularSeries."""

    uses: ClassVar[tuple[str, ...]] = ()
    """The weather variables that the method uses. One that a site lacks is left out."""
    held_out_weeks: ClassVar[tuple[int, ...]] = (4,)
    """The lengths of the folds at the end of the history. Each is forecast by a fit on what came before it."""

    scale: Scale = field(default_factory=lambda: Scale(None))
    never_negative: bool = False
    statistics: dict[str, WeatherStatistics] = field(default_factory=dict)
    calibration: Calibration = field(default_factory=lambda: Calibration(np.empty(0)))
    persistence: float = 0

    @classmethod
    @abstractmethod
    def learn(cls, series: RegularSeries, options: Any) -> Self:
        """`options` is an instance of `options_schema`."""

    @abstractmethod
    def run(self, series: RegularSeries, origins: Integers, horizon: int) -> Runs:
        """Each run may use only the load before its origin."""

    def updated(self, series: RegularSeries) -> Self:
        """Returns the method to forecast with. A method whose training set slides overrides this."""
        return self

    @classmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        history = replace(history, weather={name: each for name, each in history.weather.items() if name in cls.uses})
        scale, statistics = Scale.fit(history.load, may_take_log=False), weather_statistics_of(history)
        series = cls._regular(scale.forward(history.load), covariates_of(history, statistics))
        series = replace(series, units={"load": scale.sd} | {name: each.sd for name, each in statistics.items()})
        chosen = cls.options_schema.model_validate(options)
        errors, leads, days = cls._held_out(series, chosen)
        scored = np.isfinite(errors)
        return replace(
            cls.learn(series, chosen),
            scale=scale,
            never_negative=bool(np.nanmin(history.load) >= 0),
            statistics=statistics,
            calibration=Calibration.fit(errors[scored], leads[scored] * 168 // series.week, days, usual_size=None),
            persistence=persistence_of(np.where(leads[1:] > 1, errors[:-1], np.nan), errors[1:]),
        )

    @classmethod
    def _regular(cls, z: Vector, covariates: Covariates) -> RegularSeries:
        return (
            RegularSeries.of_hours(z, covariates)
            if cls.target == "load"
            else RegularSeries.of_peaks(z, covariates.calendar)
        )

    @classmethod
    def _held_out(cls, series: RegularSeries, options: Any) -> tuple[Vector, Integers, float]:
        """Returns the errors in the method's own standard deviations, their leads, and the days that they span."""
        known, day = np.flatnonzero(series.known), series.week // 7
        lengths = np.cumsum([0, *cls.held_out_weeks]) * series.week
        lengths = lengths * min(lengths[-1], len(known) // HELD_OUT_DIVISOR) // lengths[-1]
        actual = np.r_[np.where(series.known, series.z, np.nan), np.full(series.week, np.nan)]
        errors, leads = [], []
        for shorter, longer in pairwise(lengths):
            fold = known[len(known) - longer : len(known) - shorter]
            method = cls.learn(series.until(fold[0]), options)
            for every, horizon in HELD_OUT_RUNS if day > 1 else ((1, 7),):
                origins = fold[::every]
                runs = method.run(series, origins, horizon)
                errors.append(((actual[origins[:, None] + np.arange(horizon)] - runs.mean) / runs.sd).ravel())
                leads.append(np.tile(np.arange(horizon) + 1, len(origins)))
        return np.concatenate(errors), np.concatenate(leads), lengths[-1] / day

    def predict(self, timeline: Timeline) -> Prediction:
        z, covariates = self.scale.forward(timeline.load), covariates_of(timeline, self.statistics)
        series = self._regular(z, covariates)
        method = self.updated(series)
        mean, sd = method._wanted(series)
        offsets: Matrix = sd[:, None] * self.calibration.at((series.wanted + 1) * 168 // series.week)
        if doubtful := [name for name, error in covariates.errors.items() if error[len(z) :].any()]:
            moved = method._wanted(self._regular(z, covariates.nudged(doubtful[0], len(z), 1)))[0] - mean
            offsets = np.sign(SCORES) * np.hypot(offsets, moved[:, None] * SCORES)
        never_negative = self.never_negative and not (timeline.load < 0).any()
        return Prediction(
            quantiles=Quantiles.of(self.scale.back(mean[:, None] + offsets), never_negative=never_negative),
            correlation=fading(self.persistence, len(mean)),
            weather=sources_of(timeline, self.statistics, {}),
        )

    def _wanted(self, series: RegularSeries) -> tuple[Vector, Vector]:
        runs = self.run(series, np.array([len(series.z)]), int(series.wanted[-1]) + 1)
        return runs.mean[0, series.wanted], runs.sd[0, series.wanted]
