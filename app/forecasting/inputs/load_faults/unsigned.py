"""Finds export that was read as an unsigned number, so that -1.0 arrives as 6552.6, for example.

Such load falls towards zero, leaps to just under a fixed ceiling, dips below that as far as the export goes, and comes
back from zero. It does so every sunny day, so the rules for spikes and habits cannot find it.
"""

import numpy as np

from app.domain.arrays import Mask, Vector, runs
from app.forecasting.inputs.load_faults.flags import DAY, REFERENCE_HOURS

WORD_BITS = np.array([8, 12, 15, 16, 24, 31, 32, 64])
"""The ceiling is two to one of these powers, times a power of ten."""

WORD_TOLERANCE = 0.02
"""The highest reading lies within this share below the ceiling, because export starts from zero."""

WRAPPED, ORDINARY = 0.8, 0.3
"""Hours above the first share of the ceiling are wrapped, and those under the second are ordinary load."""

MOST_PARTLY = 2
"""Hours in which only some readings wrapped lie in between. There are at most this many for each wrapped hour."""

DEEPEST_EXPORT = 3
"""The usual export is at most this many times the usual import. Readings that vary more are load of another size."""

NEAR_CROSSING = 0.6
"""The hours next to an export are under this share of the usual import. A plant that switches on has no such dip."""

FEWEST_RUNS, FAR_ABOVE, SHALLOW_EDGE = 3, 10, 0.7
"""A ceiling that is no known word size needs this many runs, this far above the usual import.

The export in their first and last hours must also be under SHALLOW_EDGE of that in between.
"""

CEILINGS_TRIED = 3
"""The highest readings may be spikes, so this many sizes are tried as the ceiling, from the top down."""

PARTLY_WRAPPED = 1.5
"""An hour in which only some readings wrapped is flagged if it is this many times the highest ordinary load."""


def unsigned_hours(load: Vector) -> Mask:
    """Marks the hours whose readings have wrapped around. Each four weeks are judged by themselves."""
    found, known = np.zeros(len(load), dtype=bool), np.flatnonzero(np.isfinite(load))
    for stop in range(len(known), 0, -REFERENCE_HOURS):
        first = max(0, stop - REFERENCE_HOURS)
        hours = known[first : first + REFERENCE_HOURS]
        found[hours] |= _in_block(load[hours])
    return found


def _in_block(x: Vector) -> Mask:
    top = x.max()
    for _ in range(CEILINGS_TRIED):
        ordinary = x[(x > 0) & (x < ORDINARY * top)]
        if len(ordinary) < DAY:
            break
        if _wraps_at(x, top, usual=float(np.median(ordinary))):
            wrapped: Mask = (x > min(ORDINARY * top, PARTLY_WRAPPED * _highest_clear_of(x, top))) & (x <= top)
            return wrapped
        top = x[x < WRAPPED * top].max()
    return np.zeros(len(x), dtype=bool)


def _highest_clear_of(x: Vector, top: float) -> float:
    """The highest load that is not next to a wrapped hour, and so is not partly wrapped itself."""
    near = np.convolve(x >= ORDINARY * top, np.ones(3), "same") > 0
    return float(np.quantile(x[~near], 0.98)) if not near.all() else top


def _wraps_at(x: Vector, top: float, usual: float) -> bool:
    wrapped = (x > WRAPPED * top) & (x <= top)
    if np.sum((x >= ORDINARY * top) & (x <= WRAPPED * top)) > MOST_PARTLY * wrapped.sum():
        return False
    if not 0 < np.median(top - x[wrapped]) < DEEPEST_EXPORT * usual:
        return False
    spans = [(first, stop) for first, stop in runs(x >= ORDINARY * top) if wrapped[first:stop].any()]
    beside = x[[at for first, stop in spans for at in (first - 1, stop) if 0 <= at < len(x)]]
    if np.median(beside) > NEAR_CROSSING * usual:
        return False
    below_ceiling = (WORD_BITS * np.log10(2) - np.log10(top) + 1e-9) % 1 * np.log(10)
    if below_ceiling.min() < min(WORD_TOLERANCE, usual / top):
        return True
    exports = [top - x[first:stop] for first, stop in runs(wrapped) if stop - first > 2]
    if len(exports) < FEWEST_RUNS or top < FAR_ABOVE * usual:
        return False
    at_edges, between = (np.median([each[part].mean() for each in exports]) for part in ([0, -1], slice(1, -1)))
    return bool(at_edges < SHALLOW_EDGE * between)
