"""Trials: forecasts of a fortnight of the history, by the GPs as they would have been before it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from app.domain.arrays import Integers, Mask, Matrix, Vector
from app.forecasting.models.gp.lag import LagGP
from app.forecasting.models.gp.lag_inputs import ExogenousInputs
from app.forecasting.models.gp.mixing import ComponentForecasts
from app.forecasting.models.gp.seasonal_fit import SeasonalFit, blocks_of

TRIED_BLOCKS = (0, 1, 4, 11, 18, 25)
"""These blocks are tried, counted from the newest. They cover the last weeks and every season."""

LEAST_HISTORY = 2 * 168
"""A trial needs this many hours before it, because a model that knows less says little about the final one."""

DAY_EVERY, WEEK_EVERY = 5, 29
"""A trial forecasts a day, and a week, at these intervals in hours, to save time. Both rotate through the day."""


def triable(known: Mask) -> list[int]:
    blocks = blocks_of(known)
    return [i for i in TRIED_BLOCKS if i < len(blocks) and known[: blocks[i].start].sum() >= LEAST_HISTORY]


def due(possible: list[int], done: Iterable[int], nights: int) -> list[int]:
    """Picks the trials to run: any that are missing, and one to repeat.

    The repeated one is the newest on every other night, and otherwise one of the rest in turn.
    """
    turn = TRIED_BLOCKS[0 if nights % 2 else 1 + nights // 2 % (len(TRIED_BLOCKS) - 1)]
    return [index for index in possible if index == turn or index not in done]


def trial(
    fit: SeasonalFit, index: int, exogenous: ExogenousInputs, filled: Vector, lagged: list[LagGP]
) -> ComponentForecasts:
    block = fit.blocks[index]
    origins, hours = _plan(block, np.isfinite(fit.z))
    mean, variance, surprises, effects = fit.hindcast(index, origins, hours)
    span = fit.span_of(index)
    near = replace(exogenous[span], effects=effects, age=np.full(len(effects), exogenous.age[block.start]))
    others = [gp.predict(near, filled[span], origins - span.start, hours - span.start) for gp in lagged]
    errors: Matrix = np.column_stack([mean, *others]) - fit.z[hours, None]
    leads, of_day = (hours - origins + 1).astype(np.int16), exogenous.covariates.calendar.hour[hours].astype(np.int8)
    variance = np.maximum(variance, 1e-12).astype(np.float32)
    return ComponentForecasts(leads, of_day, errors.astype(np.float16), variance, surprises.astype(np.float16))


def _plan(block: slice, known: Mask) -> tuple[Integers, Integers]:
    """Pairs of origin and hour: the next hours from every hour, a day from some, and a week from a few."""
    origin, ahead = np.arange(block.start, block.stop)[:, None], np.arange(168)
    wanted = (ahead < 2) | ((origin % DAY_EVERY == 0) & (ahead < 24)) | ((origin % WEEK_EVERY == 0) & (ahead % 2 == 0))
    origins, hours = np.broadcast_to(origin, wanted.shape)[wanted], (origin + ahead)[wanted]
    inside = hours < block.stop
    scored = known[hours[inside]] & known[origins[inside] - 1]
    return origins[inside][scored], hours[inside][scored]
