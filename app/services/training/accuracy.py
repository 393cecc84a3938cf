"""Scores the forecasts that were actually issued against the measured load."""

from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Matrix
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, floor_hour
from app.forecasting.distribution.quantiles import Quantiles
from app.forecasting.evaluation.comparison import Comparison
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
    beside_naive: Outcomes
    """Those of `issued` that `naive` has too. It lacks the hours whose earlier load is unknown."""

    def compared(self, level: float) -> Comparison:
        return Comparison.of(
            self.origins, *(each.totals(level) for each in (self.issued, self.naive, self.beside_naive))
        )


def of_issued(
    context: Context, substation: Substation, start: Instant, end: Instant, hours: int, level: float, seconds: int
) -> Accuracy:
    """Scores one revision from each origin in the range: the one that `serving.of_record` picks."""
    scored = serving.to_score(context, substation, start, end, seconds)
    tables = {each.origin: each.quantiles.table[: hours * HOUR // seconds] for each in scored}
    if not tables:
        return Accuracy(0, Outcomes.joined([]), Outcomes.joined([]), Outcomes.joined([]))
    issued = _as_outcomes(tables, level, seconds)

    first = floor_hour(int(issued.time.min()), substation.timezone) - REFERENCE_HOURS * HOUR
    stop = floor_hour(int(issued.time.max()), substation.timezone) + HOUR
    with context.database.read() as connection:
        stored = read_stored_load(connection, substation, first, stop)
    load, at = stored.trusted_load(first, (stop - first) // HOUR, seconds), (issued.time - first) // seconds
    issued = replace(issued, actual=load[at])
    periods = DAY // seconds, 7 * DAY // seconds
    earlier = (load[at - period * ((issued.lead - 1) // period + 1)] for period in periods)
    naives = (Outcomes(issued.time, issued.lead, issued.actual, x, x, x) for x in earlier)
    pairs = ((naive[known], issued[known]) for naive in naives for known in [np.isfinite(naive.median)])
    return Accuracy(len(tables), issued, *min(pairs, key=lambda pair: _or_worst(pair[0].scores(level).mae)))


def _as_outcomes(tables: dict[Instant, Matrix], level: float, seconds: int) -> Outcomes:
    """Joins the tables of quantiles from each origin. The actual load is still unknown."""
    lengths = np.array([len(table) for table in tables.values()])
    ahead = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    times, quantiles = np.repeat(list(tables), lengths) + ahead * seconds, Quantiles(np.vstack(list(tables.values())))
    return Outcomes(times, ahead + 1, np.full(len(times), np.nan), quantiles.at(0.5), *quantiles.interval(level))


def _or_worst(error: float | None) -> float:
    return np.inf if error is None else error
