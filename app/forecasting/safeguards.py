"""Training a model and forecasting with it, with the safeguards that serving and backtests share."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from app.domain.substation_settings import Options
from app.domain.time import HOUR
from app.forecasting.distribution.ceiling import with_capped_tails
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.acceptance import Verdict, judge
from app.forecasting.models.covariates import climates_of
from app.forecasting.models.interface import Model, Prediction
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.small.model import SmallGP
from app.forecasting.subhourly.errors import JointErrors
from app.forecasting.subhourly.plan import SubhourlyPlan

log = logging.getLogger(__name__)

RIVAL_HOURS = 14 * 24
"""A new fit is compared with the previous one only if that is younger than this. An older one is too stale to keep."""


@dataclass(frozen=True)
class Served:
    prediction: Prediction
    fell_back: bool
    plan: SubhourlyPlan | None = None
    """It spreads all but the last hour over shorter intervals. It is None unless the readings are that short."""


def fit(
    kind: type[Model], options: Options, history: Timeline, previous: Model | None, age_hours: int
) -> tuple[Model, Verdict]:
    """Fits a model and judges it against `previous`, a fit of the same kind and options that is `age_hours` old.

    A fit that uses other weather variables or drivers is no rival, because the trial days may lack what has changed.
    """
    model = kind.fit(history, options, previous)
    same_weather = climates_of(model).keys() == climates_of(previous).keys()
    same_drivers = previous is not None and previous.drivers_used == model.drivers_used
    is_rival = age_hours < RIVAL_HOURS and kind not in (SeasonalNaive, SmallGP) and same_weather and same_drivers
    return model, judge(model, previous if is_rival else None, history)


def serve(model: Model | None, timeline: Timeline, seconds: int = HOUR) -> Served:
    """Forecasts with the model, or with seasonal naive if there is no model or it fails.

    With `seconds` under an hour, it also makes the plan for intervals of that length.
    """
    heeds = bool(model and model.heeds_last_readings)
    late = int(heeds and _last_hour_is_unfinished(timeline))
    seen = timeline.rewound(len(timeline.load) - 1, timeline.horizon + 1) if late else timeline
    prediction = attempt(model, seen) if model else None
    made = prediction or SeasonalNaive.fit(seen, {}).predict(seen)

    errors, heeds = None, heeds and prediction is not None
    rest, quantiles = _without_drivers(model if prediction else None, timeline, made.quantiles)
    if (fine := rest.fine) and (heeds or fine.seconds <= seconds < HOUR):
        errors = JointErrors.of(rest, fine, quantiles, made.correlation, late)
    if fine and errors and heeds:
        errors = errors.given(fine.values[-1 - late :])
        never_negative = not (made.quantiles.table < 0).any()
        made = replace(made, quantiles=errors.corrected(made.quantiles, never_negative=never_negative))
    made = made.without_first(late)

    made = replace(made, quantiles=_with_transfers(with_capped_tails(made.quantiles, timeline), timeline))
    plan = None
    if fine and errors and fine.seconds <= seconds < HOUR:
        measured = fine.values + rest.transferred[: len(timeline.load), None]
        never_negative = not (measured < 0).any() and not (made.quantiles.table < 0).any()
        plan = errors.plan(fine, made.quantiles, seconds, never_negative=never_negative)
    return Served(made, fell_back=prediction is None, plan=plan)


def _without_drivers(model: Model | None, timeline: Timeline, quantiles: Quantiles) -> tuple[Timeline, Quantiles]:
    """Gives the second stage the load that drivers leave. Its spline would round off their steps."""
    if not (model and model.drivers_used):
        return timeline, quantiles
    added = model.added_by_drivers(timeline)
    return timeline.without(added), Quantiles.of(quantiles.table - added[-len(quantiles) :, None], never_negative=False)


def _last_hour_is_unfinished(timeline: Timeline) -> bool:
    """Whether the last hour lacks only some readings. It is then forecast too, so that its other readings count."""
    return bool(timeline.fine and timeline.silent_hours == 1 and np.isfinite(timeline.fine.values[-1]).any())


def _with_transfers(quantiles: Quantiles, timeline: Timeline) -> Quantiles:
    if not timeline.transferred.any():
        return quantiles
    past, coming = np.split(timeline.transferred, [len(timeline.load)])
    return Quantiles.of(quantiles.table + coming[:, None], never_negative=not (timeline.load + past < 0).any())


def attempt(model: Model, timeline: Timeline) -> Prediction | None:
    """Returns the model's prediction, or None if the model fails."""
    try:
        prediction = model.predict(timeline)
    except (ArithmeticError, ValueError) as error:
        log.warning("The model %s failed: %s", model.name, error)
        return None
    return prediction if prediction.quantiles.sound else None
