"""Scores the forecasts that were actually issued against the measured load."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, floor_hour
from app.forecasting.evaluation.scores import Outcomes
from app.forecasting.inputs.load_faults.flags import REFERENCE_HOURS
from app.services.context import Context
from app.services.forecasts import serving
from app.services.history.model_inputs import read_stored_load


@dataclass(frozen=True)
class Accuracy:
    origins: int
    issued: Outcomes
    naive: Outcomes
    """The outcomes of repeating the load of a day or a week earlier, whichever did better over these hours."""


def of_issued(
    context: Context, substation: Substation, start: Instant, end: Instant, hours: int, level: float, seconds: int
) -> Accuracy:
    """Scores one revision from each origin in the range: the one that `serving.of_record` picks."""
    parts, unit = [], substation.settings.unit
    comparable = (each for each in serving.issued(context, substation, start, end, seconds) if each.unit == unit)
    for _, revisions in groupby(comparable, lambda each: each.origin):
        forecast = serving.of_record(list(revisions)).first(hours)
        times, quantiles = np.array(forecast.times), forecast.quantiles
        leads, unknown = np.arange(len(times)) + 1, np.full(len(times), np.nan)
        parts.append(Outcomes(times, leads, unknown, quantiles.at(0.5), *quantiles.interval(level)))
    issued = Outcomes.joined(parts)
    if not parts:
        return Accuracy(0, issued, issued)

    first = floor_hour(int(issued.time.min()), substation.timezone) - REFERENCE_HOURS * HOUR
    stop = floor_hour(int(issued.time.max()), substation.timezone) + HOUR
    with context.database.read() as connection:
        stored = read_stored_load(connection, substation, first, stop)
    load, at = stored.trusted_load(first, (stop - first) // HOUR, seconds), (issued.time - first) // seconds
    issued = replace(issued, actual=load[at])
    periods = DAY // seconds, 7 * DAY // seconds
    earlier = (load[at - period * ((issued.lead - 1) // period + 1)] for period in periods)
    naives = [Outcomes(issued.time, issued.lead, issued.actual, x, x, x)[np.isfinite(x)] for x in earlier]
    return Accuracy(len(parts), issued, min(naives, key=lambda each: _or_worst(each.scores(level).mae)))


def _or_worst(error: float | None) -> float:
    return np.inf if error is None else error
