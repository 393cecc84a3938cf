"""Learns how a site's weather forecasts err, by their age: the hours between a forecast's issue and its time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector

AGES = np.array([3, 18, 36, 60, 108, 168, 336])
"""Errors are learnt at these ages, and interpolated between them. Providers often change models after two days."""

TYPICAL_ERROR = {
    "temperature": (1.0, 0.013),
    "dew_point": (1.2, 0.014),
    "irradiance": (0.25, 0.0015),
    "wind_speed": (1.0, 0.007),
    "humidity": (7.0, 0.05),
    "pressure": (0.6, 0.035),
    "precipitation": (0.2, 0.002),
}
"""The standard error assumed at age 0, and its growth an hour, until a site's own forecasts show otherwise.

That of irradiance is a share of the hour's usual value. The others are in the variable's unit.
"""

INDEPENDENT_HOURS = 20 + AGES / 4
"""Errors this many hours apart count as separate evidence. An old forecast stays wrong for longer than a new one."""

SHARED_BIAS, OWN_BIAS, DAILY_BIAS = 3.0, 1.0, 0.4
"""The prior sizes of the bias, as multiples of the typical error at age 0.

The first is common to all ages, as when the provider's grid point lies higher than the site. The second is what
neighbouring ages may add to it, and the third is a daily cycle. Larger values learn faster, and follow chance more.
"""

CHANCE_BIAS = 1.0
"""A bias is halved if its square is only this many times its own variance, since many forecasts have none at all."""

AGES_ALIKE = 1.0
"""Ages share their own part of the bias over this distance in the log of the age."""

SITE_PRIOR, AGE_PRIOR = 1.0, 8.0
"""The typical error counts as this many independent errors: for the size at all ages, and for each age's share."""

USUAL_PERSISTENCE, PERSISTENCE_PRIOR_HOURS = 0.85, 48
"""An error is assumed to keep this share of itself from one hour to the next, with the weight of this many hours."""


@dataclass(frozen=True)
class Misses:
    """Stored forecasts for hours that have passed, each with how far it lay above what came."""

    hour: Integers
    age: Vector
    error: Vector
    weight: Vector
    """This is 0 for an hour that tells nothing, such as the sun's at night."""


@dataclass(frozen=True)
class ErrorByAge:
    bias_terms: Matrix
    """A row for each of AGES, with the constant, the sine and the cosine of the bias over the day."""
    sd: Vector
    """The standard error at each of AGES, once the bias is removed."""

    @classmethod
    def fit(cls, variable: str, misses: Misses, *, with_bias: bool) -> Self:
        """A small GP over age draws each age's mean error towards the others'. Its size is drawn to the typical."""
        base, growth = TYPICAL_ERROR[variable]
        typical, shares = base + growth * AGES, _shares(misses)
        hours = shares.sum(axis=1)
        evidence, weights = hours / INDEPENDENT_HOURS, shares / np.maximum(hours, 1e-9)[:, None]

        def sized(errors: Vector) -> Vector:
            seen = weights @ errors**2 / typical**2
            of_site = (evidence @ seen + SITE_PRIOR) / (evidence.sum() + SITE_PRIOR)
            sd: Vector = typical * np.sqrt((evidence * seen + AGE_PRIOR * of_site) / (evidence + AGE_PRIOR))
            return sd

        terms = np.zeros((len(AGES), 3))
        if not with_bias:
            return cls(terms, sized(misses.error))
        means, (_, sine, cosine) = weights @ misses.error, _waves(misses.hour)
        scatter = misses.error - np.interp(misses.age, AGES, np.where(hours > 0, means, misses.error.mean()))
        noise = sized(scatter) ** 2 / np.maximum(evidence, 1e-6)
        alike = np.exp(-np.abs(np.subtract.outer(np.log(AGES), np.log(AGES))) / AGES_ALIKE)
        of_level, of_cycle = base**2 * (SHARED_BIAS**2 + OWN_BIAS**2 * alike), (base * DAILY_BIAS) ** 2 * alike
        gain = np.linalg.solve(of_level + np.diag(noise), of_level).T
        level, doubt = gain @ means, np.diag(of_level - gain @ of_level)
        terms[:, 0] = level * level**2 / (level**2 + CHANCE_BIAS * doubt)
        cycles = 2 * weights @ np.column_stack([sine * scatter, cosine * scatter])
        terms[:, 1:] = of_cycle @ np.linalg.solve(of_cycle + np.diag(noise / 2), cycles)
        return cls(terms, sized(misses.error - cls(terms, typical).bias(misses.hour, misses.age)))

    def bias(self, hour: Integers, age: Vector) -> Vector:
        terms = np.array([np.interp(age, AGES, term) for term in self.bias_terms.T])
        bias: Vector = (terms * _waves(hour)).sum(axis=0)
        return bias

    def standard_error(self, age: Vector) -> Vector:
        return np.interp(age, AGES, self.sd)


def persistence(errors: Vector, sd: float) -> float:
    """The share of an error that is left an hour later, from hourly errors of about that size, with NaN for gaps."""
    pairs = np.isfinite(errors[1:] + errors[:-1])
    now, before, prior = errors[1:][pairs], errors[:-1][pairs], PERSISTENCE_PRIOR_HOURS * sd**2 + 1e-12
    return float(np.clip((now @ before + USUAL_PERSISTENCE * prior) / (before @ before + prior), 0, 0.98))


_WAVES = np.array([np.ones(24), np.sin(2 * np.pi * np.arange(24) / 24), np.cos(2 * np.pi * np.arange(24) / 24)])


def _waves(hour: Integers) -> Matrix:
    return _WAVES[:, hour % 24]


def _shares(misses: Misses) -> Matrix:
    """What each miss counts for at each of AGES. One hour counts once at an age, however many issues forecast it."""
    shares = np.array([np.interp(misses.age, AGES, one) for one in np.eye(len(AGES))]).reshape(len(AGES), -1)
    for share in shares:
        share *= misses.weight / np.maximum(np.bincount(misses.hour, share), 1)[misses.hour]
    return shares
