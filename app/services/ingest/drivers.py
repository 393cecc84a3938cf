"""Stores and deletes the values of a substation's drivers. Either all of an upload is stored, or none of it."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Integers
from app.domain.driver import HISTORY, MOST_DRIVERS, DriverVersions
from app.domain.errors import InvalidRequest
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.readers.driver import DriverUpload, read_driver
from app.readers.options import Defaults, DriverOptions
from app.services.context import Context
from app.services.history.drivers import find
from app.services.ingest.uploads import Receipt, backfilled_hours, receipt_of
from app.store import drivers, substations


def store(context: Context, substation: Substation, name: str, content: bytes, options: DriverOptions) -> Receipt:
    """Creates the driver if it is new."""
    now = context.clock()
    with context.database.read() as connection:
        known = _checked(connection, substation, name)
    defaults = Defaults(
        substation.timezone, substation.settings.unit, now, stored_seconds=known.step if known else None
    )
    upload, changed = read_driver(content, name, options, defaults), 0
    if not options.dry_run:
        with context.database.write() as connection:
            changed = _put(connection, substations.reread(connection, substation.key, lock=True), name, upload, now)
    parsed = upload.parsed
    if not known and len(parsed) > 1 and not np.ptp(parsed.values):
        parsed = parsed.with_warning(
            "constant_values",
            f"Every value is {parsed.values[0, 0]:g}, and a model can learn only from a driver that changes. A time "
            "without a value counts as unknown, so send a schedule's idle hours too, as 0.",
        )
    assert parsed.seconds is not None
    return receipt_of(parsed, parsed.seconds, changed, options.dry_run)


def delete(context: Context, substation: Substation, name: str, start: Instant, end: Instant) -> int:
    """Deletes the values that start in the range, and the driver itself if none are left. Returns their number."""
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        key = find(connection, substation, name).key
        load_end = min(max(start, substation.load_end or start), end)
        learnt_from, later = (
            drivers.delete_between(connection, key, *each) for each in ((start, load_end), (load_end, end))
        )
        if is_empty := not drivers.extent(connection, key):
            drivers.delete(connection, key)
        if learnt_from or later:
            substations.inputs_changed(connection, substation.key)
        if (learnt_from or is_empty) and substation.has_a_day_of_load:
            substations.history_changed(connection, substation.key, TRAINING_HOURS)
        return learnt_from + later


def _checked(connection: sa.Connection, substation: Substation, name: str) -> drivers.Driver | None:
    """Refuses a driver that the substation cannot take, and returns it if it has it already."""
    substation.check_not_a_group("drivers", "Send the driver to")
    found = drivers.of_substation(connection, substation.key)
    if name not in found and len(found) >= MOST_DRIVERS:
        raise InvalidRequest(f"'{substation.id}' has {MOST_DRIVERS} drivers, which is the most. Delete one first.")
    return found.get(name)


def _put(connection: sa.Connection, substation: Substation, name: str, upload: DriverUpload, now: Instant) -> int:
    """Returns how many of the upload's readings changed what is stored."""
    key = (_checked(connection, substation, name) or drivers.add(connection, substation.key, name)).key
    drivers.set_step(connection, key, upload.step)
    pieces = upload.pieces
    if upload.issued_at is None:
        is_over = pieces.end <= now
        issues = [(pieces[is_over], HISTORY), (_news(connection, key, pieces[~is_over]), now)]
    else:
        issues = [(pieces, upload.issued_at)]
    changed = np.concatenate([_merge(connection, key, *each) for each in issues])
    if len(changed):
        substations.inputs_changed(connection, substation.key)
    if substation.has_a_day_of_load:
        substations.history_changed(connection, substation.key, backfilled_hours(changed, now))
    return len(np.unique(np.searchsorted(upload.parsed.time, changed, side="right")))


def _news(connection: sa.Connection, key: int, coming: Readings) -> Readings:
    """Leaves out the values that repeat the last issue, so that a plan can be sent every hour at no cost."""
    if not len(coming):
        return coming
    standing = drivers.between(connection, key, coming.start[0] - HOUR, coming.end[-1]).newest()
    return coming[~coming.found_in(standing.readings)]


def _merge(connection: sa.Connection, key: int, given: Readings, issued_at: Instant) -> Integers:
    """Replaces the values of the same issue that start within the given ones. Returns the times of those changed."""
    if not len(given):
        return given.start
    stored = drivers.between(connection, key, given.start[0], given.end[-1])
    stored = stored[stored.issued_at == issued_at]
    new = given[~given.found_in(stored.readings)]
    starts = replace(stored.readings, seconds=np.ones_like(stored.seconds))
    drivers.delete_versions(connection, key, stored[starts.overlapped_by(new)])
    drivers.insert(connection, key, DriverVersions(new.start, np.full(len(new), issued_at), new.seconds, new.value))
    return new.start
