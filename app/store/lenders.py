"""Queries on the profiles of the substations that may lend. Each is stored with a model, and is deleted with it."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.time import Instant
from app.forecasting.borrowing.likeness import CELLS, Profile
from app.store.models import ModelRecord
from app.store.tables import lenders, substations

EACH_WAY = 64
"""A search reads this many profiles on each side of the borrower's in each index, however large the fleet is."""

_SHAPE = np.dtype("<f4")
_NEWER = lenders.alias("newer")
_UNTIL = sa.bindparam("until", type_=sa.BigInteger)
_IS_SUPERSEDED = sa.exists().where(
    _NEWER.c.substation_key == lenders.c.substation_key,
    _NEWER.c.trained_until > lenders.c.trained_until,
    _NEWER.c.trained_until <= _UNTIL,
)
_LOAD_END = sa.select(substations.c.load_end).where(substations.c.key == lenders.c.substation_key).scalar_subquery()
_ELIGIBLE = (
    sa.select(*lenders.c["substation_key", "latitude", "longitude", "shape"])
    .where(lenders.c.timezone == sa.bindparam("timezone"), lenders.c.substation_key != sa.bindparam("borrower"))
    .where(lenders.c.trained_until <= _UNTIL, ~_IS_SUPERSEDED, sa.bindparam("since", type_=sa.BigInteger) <= _LOAD_END)
    .limit(EACH_WAY)
)


def add(connection: sa.Connection, key: int, timezone: str, record: ModelRecord, profile: Profile) -> None:
    latitude, longitude = profile.position or (None, None)
    row = {
        "model_id": record.id,
        "substation_key": key,
        "trained_until": record.trained_until,
        "timezone": timezone,
        "shape_key": profile.shape_key,
        "place_key": profile.place_key,
        "latitude": latitude,
        "longitude": longitude,
        "shape": profile.shape.astype(_SHAPE).tobytes(),
    }
    connection.execute(sa.insert(lenders), row)


def near(
    connection: sa.Connection, borrower: int, timezone: str, profile: Profile, since: Instant, until: Instant
) -> dict[int, Profile]:
    """Returns, by substation key, the profiles in the time zone that are nearest to this one in shape or in place.

    Each is its substation's newest that has seen nothing after `until`. Those whose load ends before `since` are left
    out, and so are damaged ones.
    """
    asked = {"borrower": borrower, "timezone": timezone, "since": since, "until": until}
    rows: list[sa.Row[*tuple[Any, ...]]] = []
    for column, value in ((lenders.c.shape_key, profile.shape_key), (lenders.c.place_key, profile.place_key)):
        if value is not None:
            rows += connection.execute(_ELIGIBLE.where(column >= value).order_by(column), asked)
            rows += connection.execute(_ELIGIBLE.where(column < value).order_by(column.desc()), asked)
    return {
        key: Profile(np.frombuffer(shape, _SHAPE), None if latitude is None else (latitude, longitude))
        for key, latitude, longitude, shape in rows
        if isinstance(shape, bytes) and len(shape) == CELLS * _SHAPE.itemsize
    }


def last_offer(connection: sa.Connection) -> int:
    """Returns a number that rises with each profile that is stored."""
    return connection.scalar(sa.select(sa.func.max(lenders.c.key))) or 0
