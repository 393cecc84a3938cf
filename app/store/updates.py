"""Queries on the issued forecasts at a step under an hour.

Each is stored as an update of an hourly forecast: the few readings that it added, and not its hundreds of points.
Only a group stores its points, because they depend on all its members' forecasts, which may be deleted.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import sqlalchemy as sa

from app.domain.arrays import Vector
from app.domain.errors import Notice
from app.domain.time import HOUR, Instant
from app.forecasting.distribution.extremes import Extremes
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.forecast import Forecast
from app.store import forecasts
from app.store.tables import forecast_updates as updates
from app.store.tables import forecasts as hourly_table

_LAST_REVISION = (
    sa.select(updates)
    .where(updates.c.substation_key == sa.bindparam("key"), updates.c.origin == sa.bindparam("origin"))
    .order_by(updates.c.revision.desc())
    .limit(1)
)
_INSERT = sa.insert(updates)


@dataclass(frozen=True)
class Update:
    id: str
    forecast_id: str
    origin: Instant
    revision: int
    issued_at: Instant
    seconds: int
    readings: Vector
    warnings: tuple[Notice, ...]
    extremes: Extremes
    quantiles: Quantiles | None
    totals: Vector | None

    @classmethod
    def of(cls, made: Forecast, hourly: Forecast) -> Self:
        ids, when = (str(made.id), str(hourly.id)), (made.origin, made.revision or 1, made.issued_at)
        points = (None, None) if made.totals is None else (made.quantiles, made.totals)
        return cls(*ids, *when, made.seconds, made.readings, made.warnings, made.extremes, *points)

    def is_of(self, hourly: Forecast) -> bool:
        return self.forecast_id == hourly.id

    def applied_to(self, hourly: Forecast) -> Forecast:
        if self.quantiles:
            made = hourly.with_intervals(self.origin, self.seconds, self.quantiles, self.totals)
        else:
            made = hourly.subhourly(self.origin, self.readings)
        own = {name: getattr(self, name) for name in ("id", "revision", "issued_at", "warnings", "extremes")}
        return replace(made, **own)


def _from_row(row: sa.Row[*tuple[Any, ...]]) -> Update:
    return Update(
        id=row.id,
        forecast_id=row.forecast_id,
        origin=row.origin,
        revision=row.revision,
        issued_at=row.issued_at,
        seconds=row.seconds,
        readings=np.frombuffer(row.readings, "<f8"),
        warnings=tuple(Notice(**warning) for warning in row.warnings),
        extremes=Extremes.from_json(row.extremes),
        quantiles=row.quantiles and Quantiles(np.frombuffer(row.quantiles, "<f4").reshape(-1, len(SCORES))),
        totals=row.totals and np.frombuffer(row.totals, "<f8"),
    )


def add(connection: sa.Connection, key: int, update: Update) -> None:
    encoded = {
        "readings": update.readings.astype("<f8").tobytes(),
        "warnings": [asdict(warning) for warning in update.warnings],
        "extremes": update.extremes.to_json(),
        "quantiles": update.quantiles and update.quantiles.table.astype("<f4").tobytes(),
        "totals": None if update.totals is None else update.totals.astype("<f8").tobytes(),
    }
    connection.execute(_INSERT, vars(update) | encoded | {"substation_key": key})


def last_revision(connection: sa.Connection, key: int, origin: Instant) -> Update | None:
    """Returns None if there is none, or if it is damaged."""
    rows = connection.execute(_LAST_REVISION, {"key": key, "origin": origin}).all()
    return next(forecasts.intact(rows, _from_row), None)


def next_revision(connection: sa.Connection, key: int, origin: Instant) -> int:
    return forecasts.next_revision(connection, key, origin, updates)


def get(connection: sa.Connection, key: int, id: str) -> Forecast | None:
    found = _forecasts(connection, sa.select(updates).where(updates.c.substation_key == key, updates.c.id == id))
    return found[0] if found else None


def between(
    connection: sa.Connection,
    key: int,
    start: Instant,
    end: Instant,
    seconds: int,
    after: tuple[Instant, int],
    limit: int,
) -> list[Forecast]:
    """Returns those of that step in order of origin and revision, beginning after the pair `after`."""
    query = forecasts.in_order(updates, key, start, end, after).where(updates.c.seconds == seconds)
    return _forecasts(connection, query.limit(limit))


def delete_before(connection: sa.Connection, key: int, origin: Instant) -> None:
    """Deletes the updates of the hourly forecasts from before that time."""
    mine = updates.c.substation_key == key, updates.c.origin < origin + HOUR
    kept = sa.exists().where(hourly_table.c.id == updates.c.forecast_id, hourly_table.c.origin >= origin)
    connection.execute(sa.delete(updates).where(*mine, ~kept))


def _forecasts(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> list[Forecast]:
    found = list(forecasts.intact(connection.execute(query), _from_row))
    hourly = forecasts.by_ids(connection, {update.forecast_id for update in found})
    return [update.applied_to(hourly[update.forecast_id]) for update in found if update.forecast_id in hourly]
