"""The small GP's kernel, and the priors that stand in for the history that a new substation lacks."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.algebra import Evidence
from app.forecasting.inputs.calendar import SATURDAY
from app.forecasting.models.covariates import Covariates


class Component(NamedTuple):
    part: str
    """The part of an explanation that it belongs to."""
    alone: float
    """Its usual variance, as a share of the load's. The values are typical of what real sites learn."""
    guided: float
    """Its usual variance in what is left once similar substations have explained the load."""


COMPONENTS = {
    "noise": Component("recent_load", 0.001, 0.0014),
    "smooth, 1 h": Component("recent_load", 0.005, 0.0036),
    "smooth, 4 h": Component("recent_load", 0.025, 0.006),
    "rough, a day": Component("recent_load", 0.012, 0.007),
    "level": Component("recent_load", 0.028, 0.014),
    "broad daily shape, days": Component("recent_load", 0.016, 0.005),
    "fine daily shape, days": Component("recent_load", 0.003, 0.002),
    "broad daily shape": Component("calendar", 0.7, 0.055),
    "fine daily shape": Component("calendar", 0.012, 0.003),
    "same hour": Component("calendar", 0.001, 0.0003),
    "weekly shape": Component("calendar", 0.003, 0.001),
    "fine shape by kind of day": Component("calendar", 0.04, 0.007),
    "broad shape by kind of day": Component("calendar", 0.16, 0.036),
    "heating": Component("temperature", 0.1, 0.03),
    "cooling": Component("temperature", 0.2, 0.037),
    "temperature's curve": Component("temperature", 0.027, 0.007),
    "sun": Component("sun", 0.1, 0.1),
    "wind": Component("wind", 0.002, 0.0007),
}
PART, ALONE, GUIDED = (np.array(column) for column in zip(*COMPONENTS.values(), strict=True))
ERRATIC = PART == "recent_load"

UNITS = {"temperature": (18.0, 10.0), "irradiance": (0.0, 300.0), "wind_speed": (4.0, 3.0)}
"""The weather that it uses, each with a fixed centre and scale, since a few days cannot tell what is usual."""

COMFORT, SOFTNESS, STEP = 0.2, 0.2, 0.5
"""On that scale, heating and cooling set in 2 °C from the centre, over about 2 °C, and count in steps of 5 °C."""

CURVE_WIDTH = 0.6
"""Temperatures within about 6 °C of each other have much the same effect."""

QUICK, SLOW = 0.5, 0.08
"""Load follows the temperature within hours, and the warmth of buildings within a day. Each hour has these weights."""

DAILY_SWAY = 0.3
"""The effects of heating and cooling vary over the day by this share of their variance."""

SATURDAY_OFF = 0.8
"""The first day of the weekend is mostly like the second, and a little like a working day."""

PRIOR_WEIGHT = 4
"""A prior counts as this many independent observations. More would steady a fit, but slow it to learn a site."""

LEAST_VARIANCE = 1e-6
"""Variances are updated by multiplication, so one that reached zero could never grow again."""


@dataclass(frozen=True)
class Hours:
    """The kernel's inputs, with a row for each hour."""

    index: Integers
    wall: Integers
    off: Vector
    """How far the day is a day off, from 0 to 1."""
    temperature: Vector
    heating: Matrix
    cooling: Matrix
    sun: Vector
    wind: Vector

    @classmethod
    def of(cls, covariates: Covariates, known: Integers) -> Self:
        """Heating and cooling are measured from their means in the `known` hours. Absent weather has no effect."""
        calendar = covariates.calendar
        temperature, sun, wind = (covariates.weather.get(name, np.zeros(len(calendar))) for name in UNITS)
        felt = np.column_stack([_smoothed(temperature, weight) for weight in (QUICK, SLOW)])
        heating, cooling = (np.logaddexp(0, (x - COMFORT) / SOFTNESS) * SOFTNESS / STEP for x in (-felt, felt))
        heating, cooling = ((x - x[known].mean(axis=0)) * temperature.any() for x in (heating, cooling))
        off = np.where(calendar.day_off, np.where(calendar.day_type == SATURDAY, SATURDAY_OFF, 1), 0)
        return cls(np.arange(len(calendar)), calendar.wall, off, felt[:, 0], heating, cooling, sun, wind)

    def __getitem__(self, rows: Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def _smoothed(values: Vector, weight: float) -> Vector:
    """A running mean that gives each new value this weight."""
    return np.array(list(accumulate(values.tolist(), lambda mean, value: mean + weight * (value - mean))))


def _by_lag(exponents: Vector, lags: Integers) -> Matrix:
    """exp(-exponent) at each lag. Numbers nearer to zero would underflow in products, which is slow."""
    correlations: Matrix = np.exp(-np.minimum(exponents, 25))[lags]
    return correlations


def components(a: Hours, b: Hours) -> Iterator[Matrix]:
    """Yields each of COMPONENTS between two sets of hours, at variance 1. Daily shapes follow the wall clock."""
    apart, on_the_clock = np.abs(a.index[:, None] - b.index), np.abs(a.wall[:, None] - b.wall)
    lags = np.arange(max(apart.max(), on_the_clock.max()) + 1)

    def decay(hours: float) -> Matrix:
        return _by_lag(lags / hours, apart)

    def periodic(period: int, width: float) -> Matrix:
        return _by_lag(2 * (np.sin(np.pi * lags / period) / width) ** 2, on_the_clock)

    broad, fine, same_kind = periodic(24, 1), periodic(24, 0.35), 1 - np.abs(a.off[:, None] - b.off)
    yield 1.0 * (apart == 0)
    yield from ((1 + apart / hours) * decay(hours) for hours in (1.2, 4))
    yield from (decay(24), decay(400), broad * decay(48), fine * decay(60))
    yield from (broad * decay(3000), fine * decay(1500), (on_the_clock % 24 == 0) * decay(500), periodic(168, 0.06))
    yield from (fine * same_kind, (broad + 0.5) * same_kind)
    yield from (x @ y.T * (1 + DAILY_SWAY * broad) for x, y in ((a.heating, b.heating), (a.cooling, b.cooling)))
    yield np.exp(-0.5 * ((a.temperature[:, None] - b.temperature) / CURVE_WIDTH) ** 2) * b.temperature.any()
    yield from (np.outer(a.sun, b.sun), np.outer(a.wind, b.wind))


def updated(variances: Vector, priors: Vector, stack: Matrix, evidence: Evidence) -> Vector:
    """One of MacKay's updates, drawn towards the priors: v ← (v² αᵀKᵢα + m v₀) / (v tr(K⁻¹Kᵢ) + m).

    `stack` holds each Kᵢ as a row. The priors of the erratic components are first scaled together, because a site
    that is erratic in one way is usually so in all.
    """
    seen = variances**2 * (stack @ np.outer(evidence.alpha, evidence.alpha).ravel())
    observations = variances * (stack @ evidence.precision.ravel())
    how_erratic = (seen / priors)[ERRATIC].sum() / observations[ERRATIC].sum()
    usual = priors * np.where(ERRATIC, how_erratic, 1)
    return np.maximum((seen + PRIOR_WEIGHT * usual) / (observations + PRIOR_WEIGHT), LEAST_VARIANCE)
