"""A stretch of a substation's stored load, and what becomes of it when more readings arrive."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.domain.arrays import Integers, Mask, is_among
from app.domain.readings import Readings
from app.domain.samples import LONGEST_HOLD, Samples
from app.domain.time import Instant


@dataclass(frozen=True)
class Stretch:
    """An upload is applied to this in memory before anything is written, so a dry run sees what storing would do."""

    sent: Readings
    """These are the means that were sent as such."""
    samples: Samples
    derived: Readings
    """These are the means that the samples give."""
    start: Instant
    end: Instant
    """The samples suffice to work out the means that start from `start` to `end`. The stretch holds some beyond."""
    timezone: str

    @property
    def means(self) -> Readings:
        return Readings.joined(self.sent, self.derived)

    @property
    def as_sent(self) -> Readings:
        """The means and the samples that were sent, without counters and blanks."""
        return Readings.joined(self.sent, self.samples.as_sent()[self.samples.has_value & ~self.samples.is_counter])

    def with_means(self, new: Readings, *, guessed: bool) -> Self:
        """Puts means in place of the readings that they overlap.

        If their lengths were `guessed`, a stored mean that runs into a new one is shortened instead of removed.
        """
        added = new[~new.found_in(self.sent)]
        overlapped = self.sent.overlapped_by(added)
        shortened = self.sent[overlapped].cut_short_by(added) if guessed else added[:0]
        sent = Readings.joined(self.sent[~overlapped], shortened, added)
        return replace(self, sent=sent, samples=self.samples[~_within(self.samples.time, added)]).rederived()

    def with_samples(self, new: Samples) -> Self:
        """Adds samples or a counter's readings among those of their kind, in place of any others that they cover."""
        valued, covered = new[new.has_value], new.as_sent()
        covered = replace(covered, seconds=np.r_[covered.seconds[:-1], 1])[new.has_value]
        is_rival = (self.samples.is_counter != new.is_counter[0]) & _within(self.samples.time, covered)
        sent = self.sent[~_within(self.sent.start, covered)]
        running = _holds_any(sent, valued.time)
        shortened = sent[running].cut_short_by(Readings(valued.time, np.ones_like(valued.time), valued.value))
        samples = valued.with_those_of(self.samples[~is_rival]).with_those_of(new)  # a blank erases nothing
        return replace(self, sent=Readings.joined(sent[~running], shortened), samples=samples).rederived()

    def with_means_as_samples(self, times: Integers) -> Self:
        """Turns the means that start at those times into samples."""
        turned = is_among(self.sent.start, times)
        samples = Samples.of(self.sent.start[turned], self.sent.value[turned], LONGEST_HOLD)
        return replace(self, sent=self.sent[~turned], samples=samples.with_those_of(self.samples))

    def rederived(self) -> Self:
        if not len(self.samples) and not len(self.derived):
            return self
        outside = self.derived[(self.derived.start < self.start) | (self.derived.start >= self.end)]
        inside = (
            self.samples.means(self.start, self.end, self.timezone, self.sent) if len(self.samples) else outside[:0]
        )
        return replace(self, derived=Readings.joined(outside, inside))


def _within(times: Integers, readings: Readings) -> Mask:
    return np.asarray(times < np.r_[0, readings.end][np.searchsorted(readings.start, times, side="right")])


def _holds_any(readings: Readings, times: Integers) -> Mask:
    return np.asarray(np.searchsorted(times, readings.end) > np.searchsorted(times, readings.start))
