"""Decides whether a new fit may replace the one in use."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Vector
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.interface import Model

TRIAL_DAYS_BACK = (1, 8)
"""Both fits forecast a day from this many days back. More days would make every training slower."""

CLEARLY_WORSE = 1.5
"""A new fit is rejected at this multiple of the old one's error. Sound fits a night apart differ by a few percent."""

NEGLIGIBLE = 1e-3
"""Errors under this share of the load count as equal."""


class BrokenFit(ArithmeticError):
    pass


@dataclass(frozen=True)
class Verdict:
    mae: float | None
    previous_mae: float | None
    accepted: bool


def judge(model: Model, previous: Model | None, history: Timeline) -> Verdict:
    """Forecasts a few recent days with both. They trained on those days, so this finds faults, not skill."""
    known = np.flatnonzero(np.isfinite(history.load))
    origins = [int(known[-24 * days]) for days in TRIAL_DAYS_BACK if len(known) >= 24 * (days + 1)]
    origins = [origin for origin in origins if history.rewound(origin, 0).known_hours]
    if not origins:
        return Verdict(None, None, accepted=True)
    new = _errors(model, history, origins)
    if np.isinf(new).any() or np.isnan(new).all():
        raise BrokenFit("the model's forecasts are not finite, or their quantiles cross")
    origins, new = [origin for origin, error in zip(origins, new, strict=True) if error >= 0], new[new >= 0]
    old = _errors(previous, history, origins) if previous else None
    if old is None or not np.isfinite(old).all():
        return Verdict(float(new.mean()), None, accepted=True)
    floor = NEGLIGIBLE * np.nanmedian(np.abs(history.load)) + 1e-12
    ratio = np.exp(np.log((new + floor) / (old + floor)).mean())
    return Verdict(float(new.mean()), float(old.mean()), accepted=bool(ratio < CLEARLY_WORSE))


def _errors(model: Model, history: Timeline, origins: list[int]) -> Vector:
    """Returns each origin's error: NaN if the model declines to forecast, and infinity if its forecast is unsound."""
    errors: list[float] = []
    for origin in origins:
        try:
            quantiles = model.predict(history.rewound(origin, 24, model.context_hours)).quantiles
        except ValueError:
            errors.append(np.nan)
            continue
        actual = history.load[origin : origin + 24]
        actual = actual if model.target == "load" else np.nanmax(actual, keepdims=True)
        errors.append(float(np.nanmean(np.abs(quantiles.at(0.5) - actual))) if quantiles.sound else np.inf)
    return np.array(errors)
