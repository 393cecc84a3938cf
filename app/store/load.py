"""Queries on load readings. The table holds means: those that were sent, and those that samples and counters give."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from app.domain.access import Among
from app.domain.arrays import Matrix, is_among, runs
from app.domain.readings import Readings, ReadingsKind
from app.domain.samples import CELL, CONTEXT, LONGEST_HOLD, NO_SAMPLES, floor_cell
from app.domain.stretch import Stretch
from app.domain.substation import Substation
from app.domain.time import HOUR, LATEST, Instant
from app.store import bulk, samples, tables
from app.store.tables import load

MARGIN = LONGEST_HOLD + 2 * HOUR
"""A stretch holds this much on each side of an upload, which covers the longest that a sample holds."""

_BEFORE = (
    sa.select(load.c.time, load.c.seconds, load.c.value)
    .where(load.c.substation_key == sa.bindparam("key"), load.c.time < sa.bindparam("end"))
    .limit(sa.bindparam("limit", type_=sa.BigInteger))
)
_BETWEEN = _BEFORE.where(load.c.time >= sa.bindparam("start")).order_by(load.c.time)
_LAST_BEFORE = _BEFORE.order_by(load.c.time.desc())
_MARKED = _BETWEEN.add_columns(load.c.is_derived)
_SENT_BETWEEN, _LAST_SENT_BEFORE = (query.where(~load.c.is_derived) for query in (_BETWEEN, _LAST_BEFORE))

_OWN = load.c.substation_key == sa.bindparam("which")
_SPAN = {
    "load_start": sa.select(sa.func.min(load.c.time)).where(_OWN).scalar_subquery(),
    "load_end": sa.select(load.c.time + load.c.seconds)
    .where(_OWN)
    .order_by(load.c.time.desc())
    .limit(1)
    .scalar_subquery(),
}
_NOTE_SPAN = sa.update(tables.substations).where(tables.substations.c.key == sa.bindparam("which")).values(_SPAN)
_DELETE_RUN = sa.delete(load).where(
    _OWN, load.c.time.between(sa.bindparam("first"), sa.bindparam("last")), load.c.is_derived == sa.bindparam("derived")
)


def _readings(rows: Matrix) -> Readings:
    return Readings(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2])


def between(connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int = bulk.ALL) -> Readings:
    """The readings that start in the range."""
    return _readings(bulk.fetch(connection, _BETWEEN, key=key, start=start, end=end, limit=limit))


def last_before(connection: sa.Connection, key: int, end: Instant, count: int = 1) -> Readings:
    """The last readings that start before `end`."""
    return _readings(bulk.fetch(connection, _LAST_BEFORE, key=key, end=end, limit=count)[::-1])


def nearest_sent(connection: sa.Connection, key: int, time: Instant) -> Readings:
    """The last mean that was sent for a time up to this one, or else the first for a later time."""
    rows = bulk.fetch(connection, _LAST_SENT_BEFORE, key=key, end=time + 1, limit=1)
    return _readings(
        rows if len(rows) else bulk.fetch(connection, _SENT_BETWEEN, key=key, start=time, end=LATEST, limit=1)
    )


def as_sent(connection: sa.Connection, key: int, start: Instant, end: Instant, limit: int) -> Readings:
    """The first means, samples and counts that were sent for the range."""
    means = _readings(bulk.fetch(connection, _SENT_BETWEEN, key=key, start=start, end=end, limit=limit))
    found = samples.between(connection, key, start, LATEST, limit + 1)
    if not len(found):
        return means
    found = samples.last_before(connection, key, start, CONTEXT).with_those_of(found)
    held = found.as_sent()
    held = held[(held.start >= start) & (held.start < end)]
    first = Readings.joined(means, held)[:limit]
    if len(valued := first[~np.isnan(first.value)]) or len(first) < limit:
        return valued
    return as_sent(connection, key, int(first.start[-1]) + 1, end, limit)


def kinds_of(connection: sa.Connection, key: int, sent: Readings) -> list[ReadingsKind]:
    """Says what each of the readings from `as_sent` is."""
    found = samples.between(connection, key, int(sent.start[0]), int(sent.start[-1]) + 1)
    found = found[found.has_value]
    kinds = [is_among(sent.start, found.time[found.is_counter]), is_among(sent.start, found.time)]
    return list(np.select(kinds, ["cumulative", "samples"], "means").tolist())


def last_of_each(connection: sa.Connection, among: Among) -> dict[int, Readings]:
    """Returns the last reading of each substation that has any, by substation key.

    Each subquery is one step into the primary key, whereas a join or a GROUP BY may scan every reading.
    """
    fleet = tables.substations
    newest = sa.select(load).where(load.c.substation_key == fleet.c.key).order_by(load.c.time.desc()).limit(1)
    columns = (newest.with_only_columns(column).scalar_subquery() for column in load.c["time", "seconds", "value"])
    taken = tables.samples.c
    sampled = sa.select(sa.case((taken.factor.is_(None) & taken.value.is_not(None), taken.time)))
    sampled = sampled.where(taken.substation_key == fleet.c.key).order_by(taken.time.desc()).limit(1)
    derived = newest.with_only_columns(load.c.is_derived).scalar_subquery()
    since = sa.case((derived, sampled.scalar_subquery())).label("since")
    query = sa.select(*columns, since, fleet.c.key).where(fleet.c.load_end.is_not(None))
    rows = connection.execute(query if among is None else query.where(fleet.c.id.in_(among))).all()
    found = _readings(np.array([row[:3] for row in rows]).reshape(-1, 3))
    # The newest sample may hold through several means. It is reported with its own time.
    start = np.array([min(row.since or row[0], row[0]) for row in rows], dtype=np.int64)
    found = Readings(start, found.end - start, found.value)
    return {row.key: found[at : at + 1] for at, row in enumerate(rows)}


def are_all_longer(connection: sa.Connection, key: int, start: Instant, end: Instant, seconds: int) -> bool:
    """Whether readings start in the range, and none of them is as short as that."""
    within = sa.exists().where(load.c.substation_key == key, load.c.time >= start, load.c.time < end)
    return bool(connection.scalar(sa.select(within & ~within.where(load.c.seconds <= seconds))))


def stretch_around(
    connection: sa.Connection, substation: Substation, first: Instant, last: Instant, *, for_samples: bool
) -> Stretch:
    """Reads all that readings from `first` to `last` can change. Only samples can change what is over a day away."""
    key, found, start, end = substation.key, NO_SAMPLES, floor_cell(first), floor_cell(last + MARGIN)
    if for_samples or len(samples.between(connection, key, first - MARGIN, last + MARGIN, limit=1)):
        earlier = samples.last_before(connection, key, first, CONTEXT)
        later = samples.between(connection, key, last + 1, LATEST, CONTEXT)
        found = earlier.with_those_of(samples.between(connection, key, first, last + 1)).with_those_of(later)
        start = floor_cell(int(earlier.time[-2:].min(initial=first)))
        end = floor_cell(int(later.time.max(initial=last)) + (MARGIN + CELL) * (len(later) < CONTEXT))
    reach = {"start": min(start - 2 * HOUR, first - MARGIN), "end": end + 2 * HOUR}
    rows = bulk.fetch(connection, _MARKED, key=key, limit=bulk.ALL, **reach)
    means, is_derived = _readings(rows), rows[:, 3] > 0
    return Stretch(means[~is_derived], found, means[is_derived], start, end, substation.timezone)


def swap(connection: sa.Connection, key: int, before: Stretch, after: Stretch) -> None:
    """Writes the difference between two states of the same stretch."""
    pairs = {False: (before.sent, after.sent), True: (before.derived, after.derived)}
    is_changed = False
    for is_derived, (old, new) in pairs.items():
        if spans := [{"first": int(old.start[a]), "last": int(old.start[b - 1])} for a, b in runs(~old.found_in(new))]:
            connection.execute(_DELETE_RUN, [span | {"which": key, "derived": is_derived} for span in spans])
            is_changed = True
    for is_derived, (old, new) in pairs.items():
        if len(added := new[~new.found_in(old)]):
            mark = [np.ones(len(added), dtype=bool)] if is_derived else []  # the default is quicker to write
            bulk.insert(connection, load, key, [added.start, added.seconds, added.value, *mark])
            is_changed = True
    if len(before.samples) or len(after.samples):
        samples.swap(connection, key, before.samples, after.samples)
    if is_changed:
        _note_span(connection, key)


def delete(connection: sa.Connection, substation: Substation, start: Instant, end: Instant) -> int:
    """Deletes what was sent for the range, and returns how many readings that was. It leaves a gap."""
    key = substation.key
    within = load.c.substation_key == key, load.c.time >= start, load.c.time < end
    first = samples.between(connection, key, start, end, limit=1)
    deleted = connection.execute(sa.delete(load).where(*within, ~load.c.is_derived)).rowcount
    if deleted := deleted + samples.delete(connection, key, start, end):
        connection.execute(sa.delete(load).where(*within))
        stored = stretch_around(connection, substation, start, start, for_samples=bool(len(first)))
        cut = stored.samples.ended_at(start, int(first.time.min(initial=end)))
        swap(connection, key, stored, replace(stored, samples=cut).rederived())
        _note_span(connection, key)
    return deleted


def _note_span(connection: sa.Connection, key: int) -> None:
    connection.execute(_NOTE_SPAN, {"which": key})
