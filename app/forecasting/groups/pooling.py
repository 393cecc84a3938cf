"""How the errors of a group's members add up. They cancel in part, because only some of their causes are shared.

If the members' errors have the standard deviations sᵢ, and any two have the correlation r, their sum has the variance

    (1 - r) Σ sᵢ² + r (Σ sᵢ)².

r is chosen, for each lead, so that this matches the errors that the group's forecast made in the last weeks. The sᵢ
come from the members' intervals at the time, so the group's interval widens when a member's does.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.domain.readings import Readings
from app.domain.time import DAY, HOUR, Instant
from app.forecasting import safeguards
from app.forecasting.distribution.calibration import KNOTS, evidence, near_knots
from app.forecasting.distribution.joint import fading, persistence_of
from app.forecasting.distribution.quantiles import MEDIAN, Quantiles
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.timeline import CONTEXT_HOURS
from app.forecasting.models.covariates import climates_of
from app.forecasting.models.interface import Model
from app.forecasting.models.naive import SeasonalNaive

TRIAL_ORIGINS, TRIAL_SPACING = 48, 29 * HOUR
"""The trial forecasts cover eight weeks. Their spacing visits each hour of the day twice."""
TRIAL_HOURS = TRIAL_ORIGINS * TRIAL_SPACING // HOUR
LEADS = int(KNOTS[-1])

MOST_TRIED = 40
"""Only this many members of a larger group are tried, the largest, which bounds the time that a training takes."""

USUAL_CORRELATION, USUAL_PERSISTENCE = 0.3, 0.85
"""These stand in until a group has errors of its own."""
PRIOR_DAYS = 1
"""The usual correlation counts as this many days of trials. With more, mirrored members would not cancel."""

LARGEST_ERROR = 5
"""Errors are capped at this many standard deviations, so that one wild day cannot set the correlation."""
LEAST_VARIANCE = 0.01
"""However well errors have cancelled, the sum keeps this share of the variance of independent errors."""


def largest(members: Iterable[tuple[Readings, float]], until: Instant) -> list[int]:
    """Chooses the members to try, by their load in the last week and its factor. It returns their positions."""
    weeks = ((readings.known_between(until - 7 * DAY, until).value, factor) for readings, factor in members)
    sizes = [factor * np.abs(values).sum() / max(len(values), 1) for values, factor in weeks]
    return sorted(range(len(sizes)), key=lambda position: -sizes[position])[:MOST_TRIED]


@dataclass(frozen=True)
class Trials:
    """One member's past forecasts, in a row for each origin and a column for each lead. What is unknown is NaN."""

    errors: Matrix
    sd: Matrix

    @classmethod
    def of(cls, stored: StoredData, model: Model | None, factor: float, until: Instant) -> Self:
        """Forecasts from past origins, with the weather that was known then. Nothing after `until` is used."""
        stored = stored.knowing(climates_of(model))
        history = stored.timeline(until, TRIAL_HOURS + CONTEXT_HOURS, 0, replay=True)
        actual, (errors, sd) = history.load + history.transferred, np.full((2, TRIAL_ORIGINS, LEADS), np.nan)
        for row in range(TRIAL_ORIGINS):
            if (origin := until - (row + 1) * TRIAL_SPACING) <= history.start:
                break
            came = actual[(origin - history.start) // HOUR :][:LEADS]
            timeline = stored.timeline(origin, model.context_hours if model else CONTEXT_HOURS, len(came), replay=True)
            if timeline.known_hours >= SeasonalNaive.hours_needed:
                made = safeguards.serve(model, timeline).prediction.quantiles
                errors[row, : len(came)], sd[row, : len(came)] = came - made.at(0.5), made.sd
        return cls(factor * errors, factor * sd)


@dataclass(frozen=True)
class Pooling:
    correlations: tuple[float, ...] = (USUAL_CORRELATION,) * len(KNOTS)
    """The correlation of two members' errors, at each lead of KNOTS."""
    persistence: float = USUAL_PERSISTENCE
    """The correlation of one hour's error of the group with the next one's."""
    origins: int = 0
    """The number of past forecasts that it was learnt from."""

    @classmethod
    def fit(cls, members: Iterable[Trials], *, is_sample: bool) -> Self:
        """A member is left out of the hours for which its error is unknown.

        A negative correlation among some members cannot hold among many more, so a sample gives none.
        """
        error, squares, added, variance = np.zeros((4, TRIAL_ORIGINS, LEADS))
        for member in members:
            sd = np.where(np.isnan(member.errors), 0, member.sd)
            own = np.clip(np.nan_to_num(member.errors), -LARGEST_ERROR * sd, LARGEST_ERROR * sd)
            error, squares, added, variance = error + own, squares + own**2, added + sd, variance + sd**2
        scale = np.divide(1, added**2, out=np.zeros_like(added), where=added > 0)
        if not (origins := int(scale.any(axis=1).sum())):
            return cls()
        # E (Σ eᵢ)² / E Σ eᵢ² = 1 + r ((Σ sᵢ)² / Σ sᵢ² - 1). A ratio is not misled by a model that has seen these hours.
        of_sum, of_each, together, apart = (
            (each * scale).sum(axis=0) @ near_knots(np.arange(LEADS) + 1)
            for each in (error**2, squares, added**2, variance)
        )
        is_seen = (of_each > 0) & (together > apart * (1 + 1e-9))
        seen = np.divide((of_sum - of_each) * apart, of_each * (together - apart), np.zeros(len(KNOTS)), where=is_seen)
        days = evidence(origins * TRIAL_SPACING / DAY) * is_seen
        shrunk = np.clip((days * seen + PRIOR_DAYS * USUAL_CORRELATION) / (days + PRIOR_DAYS), is_sample - 1, 1)
        signed = np.where(scale > 0, error, np.nan)[:, : DAY // HOUR * 2]
        return cls(tuple(shrunk.round(4).tolist()), round(persistence_of(signed[:, :-1], signed[:, 1:]), 3), origins)

    def sum_of(self, members: Sequence[Quantiles], leads: Integers) -> Quantiles:
        """Adds the medians. The other quantiles are added too, and then drawn in as far as the errors cancel."""
        table, sd = sum(each.table.astype(float) for each in members), np.array([each.sd for each in members])
        assert isinstance(table, np.ndarray)
        apart, added, r = (sd**2).sum(axis=0), sd.sum(axis=0), self._at(leads)
        variance = np.maximum((1 - r) * apart + r * added**2, LEAST_VARIANCE * apart)
        narrowing = np.divide(np.sqrt(variance), added, out=np.ones(len(added)), where=added > 0)
        medians = table[:, [MEDIAN]]
        return Quantiles.of(medians + (table - medians) * narrowing[:, None], never_negative=False)

    def _at(self, leads: Integers) -> Vector:
        correlations: Vector = near_knots(leads) @ np.array(self.correlations)
        return correlations

    def between_hours(self, count: int) -> Matrix:
        return fading(self.persistence, count)

    def to_json(self) -> dict[str, Any]:
        by_lead = dict(zip(map(str, KNOTS.tolist()), self.correlations, strict=True))
        return {"correlation_by_lead": by_lead, "persistence": self.persistence, "origins": self.origins}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        correlations = tuple(float(stored["correlation_by_lead"][str(lead)]) for lead in KNOTS.tolist())
        return cls(correlations, float(stored["persistence"]), int(stored["origins"]))
