"""Training a model and forecasting with it, with the safeguards that serving and backtests share."""

import logging
from dataclasses import dataclass, replace

from app.domain.substation import Options
from app.forecasting.distribution.ceiling import with_capped_tails
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.acceptance import Verdict, judge
from app.forecasting.models.interface import Model, Prediction
from app.forecasting.models.naive import SeasonalNaive

log = logging.getLogger(__name__)

RIVAL_HOURS = 14 * 24
"""A new fit is compared with the previous one only if that is younger than this. An older one is too stale to keep."""


@dataclass(frozen=True)
class Served:
    prediction: Prediction
    fell_back: bool


def fit(
    kind: type[Model], options: Options, history: Timeline, previous: Model | None, age_hours: int
) -> tuple[Model, Verdict]:
    """Fits a model and judges it against `previous`, a fit of the same kind and options that is `age_hours` old."""
    model = kind.fit(history, options, previous)
    return model, judge(model, previous if age_hours < RIVAL_HOURS and kind is not SeasonalNaive else None, history)


def serve(model: Model | None, timeline: Timeline) -> Served:
    """Forecasts with the model, or with seasonal naive if there is no model or it fails."""
    prediction = attempt(model, timeline) if model else None
    made = prediction or SeasonalNaive.fit(timeline, {}).predict(timeline)
    made = replace(made, quantiles=with_capped_tails(made.quantiles, timeline))
    if timeline.transferred.any():
        table = made.quantiles.table + timeline.transferred[len(timeline.load) :, None]
        never_negative = not (timeline.load + timeline.transferred[: len(timeline.load)] < 0).any()
        made = replace(made, quantiles=Quantiles.of(table, never_negative=never_negative))
    return Served(made, fell_back=prediction is None)


def attempt(model: Model, timeline: Timeline) -> Prediction | None:
    """Returns the model's prediction, or None if the model fails."""
    try:
        prediction = model.predict(timeline)
    except (ArithmeticError, ValueError) as error:
        log.warning("The model %s failed: %s", model.name, error)
        return None
    return prediction if prediction.quantiles.sound else None
