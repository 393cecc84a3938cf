"""Works out what an upload of load would change, and what is doubtful about it. Nothing is written here."""

from dataclasses import dataclass, replace

import sqlalchemy as sa

from app.domain.arrays import is_among
from app.domain.errors import InvalidReadings, Notice
from app.domain.readings import Readings, ReadingsKind
from app.domain.samples import CELL, LONGEST_COUNT, Samples
from app.domain.stretch import Stretch
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant
from app.readers import limits, steps
from app.readers.parsed import ParsedReadings
from app.services.ingest import load_warnings
from app.store import load


@dataclass(frozen=True)
class LoadChange:
    kind: ReadingsKind
    readings: Readings
    """These are the upload's readings that have a value. For a counter, they are the counts."""
    load: Readings
    """These are the means that the upload gives."""
    before: Stretch
    after: Stretch
    warnings: tuple[Notice, ...]

    @property
    def changed(self) -> int:
        """The number of the upload's readings that are new, or that differ from the stored ones."""
        if self.kind == "means":
            return int((~self.readings.found_in(self.before.sent)).sum())
        fresh = self.after.samples.time[~self.after.samples.found_in(self.before.samples)]
        return int(is_among(self.readings.start, fresh).sum())

    @property
    def counts_stored_as_means(self) -> Readings:
        """The means that a counter's readings replace. As a rule they are those counts, taken for load."""
        means = self.before.sent
        return means[is_among(means.start, self.readings.start)] if self.kind == "cumulative" else means[:0]

    @property
    def first_changed(self) -> Instant | None:
        """The start of the first mean that is added, changed or removed. One that is only shortened does not count."""
        pairs = [(self.load, self.before.sent) if self.kind == "means" else (self.before.sent, self.after.sent)]
        pairs += [(self.before.derived, self.after.derived), (self.after.derived, self.before.derived)]
        return min((int(time) for own, other in pairs for time in own.start[~own.found_in(other)][:1]), default=None)

    @property
    def new_hours(self) -> float:
        """How much history is new or changed. The last cell, which each live sample rewrites, counts only once."""
        if self.kind == "means":
            return float(self.load.seconds[~self.load.found_in(self.before.sent)].sum() / HOUR)
        before, after = self.before.derived, self.after.derived
        gone = before[~before.found_in(after)]
        revised = gone.seconds[gone.end > self.before.samples.time.max(initial=0) - CELL].sum()
        return max(0, float(after.seconds[~after.found_in(before)].sum() - revised) / HOUR)


def change_by(connection: sa.Connection, substation: Substation, parsed: ParsedReadings) -> LoadChange:
    first, last, kind = int(parsed.time[0]), int(parsed.time[-1]), parsed.declared_kind
    if kind == "cumulative":
        counts = Samples.of(parsed.time, parsed.values[:, 0], LONGEST_COUNT, parsed.factor)
        stored = load.stretch_around(connection, substation, first, last, for_samples=True)
        return _of_samples(kind, stored, stored, counts[counts.has_value])
    stored = load.stretch_around(connection, substation, first, last + HOUR, for_samples=kind == "samples")
    near = stored.as_sent
    if not (hold := steps.hold_of_samples(parsed, near)):
        return _of_means(stored, parsed, _neighbour(connection, substation.key, near, first))
    if parsed.is_energy:
        raise InvalidReadings(
            "The values are energy, so they cannot be samples of the load. Set readings=means if each is the energy of "
            "an interval, or readings=cumulative if they are a meter's counter."
        )
    samples = Samples.of(parsed.time, parsed.values[:, 0], hold)
    limits.check(int(samples.as_sent().seconds.sum() // CELL), limits.MOST_ROWS, "five-minute intervals")
    if kind == "samples":
        return _of_samples("samples", stored, stored, samples)
    # The readings that came one by one before these passed for means, until the times showed that they fit no grid.
    times = steps.times_judged(parsed, near)
    stored = load.stretch_around(connection, substation, int(times[0]), int(times[-1]), for_samples=True)
    return _of_samples("samples", stored, stored.with_means_as_samples(times), samples)


def _of_means(stored: Stretch, parsed: ParsedReadings, neighbour: Readings) -> LoadChange:
    seconds, values = steps.seconds_of(parsed, neighbour), parsed.values[:, 0]
    new = Readings(parsed.time, seconds, values * (HOUR / seconds) if parsed.is_energy else values)[parsed.has_value]
    if not len(new):
        return LoadChange("means", new, new, stored, stored, ())
    after = stored.with_means(new, guessed=not parsed.declared_minutes)
    if len(new) > load_warnings.RUNNING_TOTAL_RISES:
        counter = load_warnings.running_total(replace(new, value=values[parsed.has_value]), is_energy=parsed.is_energy)
    else:  # too few to tell by themselves
        counter = load_warnings.running_total(after.sent[after.sent.start <= new.start[-1]], is_energy=False)
    warnings = (
        counter
        + (load_warnings.incomplete_hours(new, after) or load_warnings.many_gaps(parsed, seconds))
        + load_warnings.replaced_others(new, stored, after)
    )
    return LoadChange("means", new, new, stored, after, warnings)


def _of_samples(kind: ReadingsKind, stored: Stretch, base: Stretch, new: Samples) -> LoadChange:
    if not len(new):
        return LoadChange(kind, stored.sent[:0], stored.sent[:0], stored, stored, ())
    after = base.with_samples(new)
    is_new = is_among(after.samples.time, new.time[new.has_value])
    readings, derived = after.samples.as_sent()[is_new], after.derived
    if kind == "cumulative":
        means = derived[(derived.end > new.time[0] - MINUTE) & (derived.start < new.time[-1])]
        warnings = load_warnings.counter_gaps(new, after)
    else:
        means = derived[(derived.end > new.time[0]) & (derived.start < readings.end.max(initial=0))]
        warnings = load_warnings.running_total(readings, is_energy=False)
    return LoadChange(
        kind, readings, means, stored, after, warnings + load_warnings.replaced_others(readings, base, after)
    )


def _neighbour(connection: sa.Connection, key: int, near: Readings, time: Instant) -> Readings:
    """Returns the stored reading whose length a short upload takes on, if there is one."""
    before = near[near.start <= time][-1:]
    found = before if len(before) else load.nearest_sent(connection, key, time)
    return found[found.seconds >= steps.SHORTEST_GAP_SECONDS]
