"""Scores the forecasts that were actually issued against the measured load."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from app.domain.substation import Substation
from app.domain.time import HOUR, Instant
from app.forecasting.evaluation.scores import Outcomes
from app.forecasting.inputs.flags import REFERENCE_HOURS
from app.services.context import Context
from app.services.forecasts import issuing
from app.services.history.model_inputs import read_stored_load


@dataclass(frozen=True)
class Accuracy:
    origins: int
    issued: Outcomes
    naive: Outcomes
    """The outcomes of repeating the load of a day or a week earlier, whichever did better over these hours."""


def of_issued(
    context: Context, substation: Substation, start: Instant, end: Instant, hours: int, level: float
) -> Accuracy:
    """Scores one revision from each origin in the range: the one that `issuing.of_record` picks."""
    parts, unit = [], substation.settings.unit
    comparable = (each for each in issuing.issued(context, substation, start, end) if each.unit == unit)
    for _, revisions in groupby(comparable, lambda each: each.origin):
        forecast = issuing.of_record(list(revisions))[:hours]
        times, quantiles = np.array(forecast.times), forecast.quantiles
        leads, unknown = np.arange(len(times)) + 1, np.full(len(times), np.nan)
        parts.append(Outcomes(times, leads, unknown, quantiles.at(0.5), *quantiles.interval(level)))
    issued = Outcomes.joined(parts)
    if not parts:
        return Accuracy(0, issued, issued)

    first, stop = int(issued.time.min()) - REFERENCE_HOURS * HOUR, int(issued.time.max()) + HOUR
    with context.database.read() as connection:
        load = read_stored_load(connection, substation, first, stop).trusted_load(first, (stop - first) // HOUR)
    at = (issued.time - first) // HOUR
    issued = replace(issued, actual=load[at])
    earlier = (load[at - period * ((issued.lead - 1) // period + 1)] for period in (24, 168))
    naives = [Outcomes(issued.time, issued.lead, issued.actual, x, x, x)[np.isfinite(x)] for x in earlier]
    return Accuracy(len(parts), issued, min(naives, key=lambda each: _or_worst(each.scores(level).mae)))


def _or_worst(error: float | None) -> float:
    return np.inf if error is None else error
