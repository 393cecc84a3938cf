"""Decides which of a history's scales is the right one, and so which stretches must be divided by which factor."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from app.domain.arrays import Mask, Vector
from app.domain.time import HOUR, Instant, iso
from app.forecasting.inputs.load_faults.flags import WEEK

DECIDING_HOURS = 12 * WEEK
"""The right scale is that of most of this many last hours of load, so a new one takes over after half of them.

Sooner would follow a feed that is still broken, and later would cling to an old history that was wrong.
"""

MAY_BE_REAL, REAL_AFTER = 7, WEEK
"""A change by less than this factor may be real. It is left as sent, and takes over after this many hours."""

LAST_LEARNT = 12
"""A model has the scale of most of this many last hours that it learnt."""

OUTWEIGHED = 3
"""A change is no longer in doubt once the new scale has this many times the hours of the old one."""


@dataclass(frozen=True)
class Stretch:
    """Readings that are `factor` times what the rest of the history suggests."""

    start: Instant
    end: Instant
    factor: float

    @property
    def described(self) -> str:
        return f"The readings from {iso(self.start)} to {iso(self.end)} are {_in_words(self.factor, 'the others')}."


@dataclass(frozen=True)
class ScaleChange:
    """The latest readings have been `factor` times the earlier ones since `time`, and nobody has confirmed that."""

    time: Instant
    factor: float

    @property
    def described(self) -> str:
        return _in_words(self.factor, "the earlier ones")


@dataclass(frozen=True)
class Rescaling:
    stretches: tuple[Stretch, ...] = ()
    change: ScaleChange | None = None

    @classmethod
    def of(cls, start: Instant, scales: Vector, usable: Mask, trusted: Mask) -> Self:
        """Takes each hour's scale, the hours that show it, and those that an operator says are right as sent."""
        if not (edges := (np.flatnonzero(np.diff(scales)) + 1).tolist()):
            return cls()
        shown, latest, since = scales[usable], float(scales[-1]), edges[-1]
        lasted, is_confirmed = int(usable[since:].sum()), bool((trusted & usable)[since:].any())
        is_return = latest in scales[:since] and latest == _commonest(shown)
        right = latest if is_confirmed or is_return else _commonest(shown[-DECIDING_HOURS:])
        may_be_real = 1 / MAY_BE_REAL < latest / right < MAY_BE_REAL
        if may_be_real and lasted >= REAL_AFTER:
            right = latest
        factors = np.where(trusted, 1, scales / right)
        if may_be_real:
            factors[since:] = 1

        earlier = right if right != latest else float(scales[since - 1])
        is_settled = right == latest and lasted >= min(DECIDING_HOURS, OUTWEIGHED * np.sum(shown == earlier))
        change = ScaleChange(start + since * HOUR, latest / earlier)
        return cls(_stretches(start, factors), None if is_confirmed or is_return or is_settled else change)

    def outdates(self, learnt: Self, until: Instant) -> bool:
        """Whether the load that a model took as sent, in the last hours that it `learnt`, has since been rescaled."""
        if not self.stretches:
            return False
        for each in reversed(learnt.stretches):
            until = each.start if each.start < until <= each.end else until
        return bool(np.mean(self.factors(until - LAST_LEARNT * HOUR, LAST_LEARNT) != 1) > 0.5)

    def factors(self, start: Instant, hours: int) -> Vector:
        """What each of these hours is to be divided by."""
        factors = np.ones(hours)
        for each in self.stretches:
            factors[max(0, (each.start - start) // HOUR) : max(0, (each.end - start) // HOUR)] = each.factor
        return factors


def _in_words(factor: float, others: str) -> str:
    if factor == -1:
        return f"-1 times {others}, so their sign is reversed"
    times = np.format_float_positional(factor, precision=3, fractional=False, trim="-")
    divisor = np.format_float_positional(1 / factor, precision=3, fractional=False, trim="-")
    return f"{times} times {others}" + (f" (divided by {divisor})" if abs(factor) < 1 else "")


def _commonest(scales: Vector) -> float:
    values, counts = np.unique(scales, return_counts=True)
    return float(values[counts.argmax()])


def _stretches(start: Instant, factors: Vector) -> tuple[Stretch, ...]:
    edges = [0, *(np.flatnonzero(np.diff(factors)) + 1).tolist(), len(factors)]
    spans = (Stretch(start + a * HOUR, start + b * HOUR, float(factors[a])) for a, b in pairwise(edges))
    return tuple(each for each in spans if each.factor != 1)
