"""Queries on fitted models."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from itertools import count
from typing import Any, Literal

import sqlalchemy as sa

from app.domain.substation_settings import Options
from app.domain.time import LATEST, Instant
from app.forecasting.inputs.load_faults.rescaling import Rescaling, Stretch
from app.forecasting.models.interface import Target
from app.store.tables import models

ModelStatus = Literal["accepted", "rejected", "damaged"]
"""An accepted model becomes `damaged` when a forecast finds that it cannot be read."""


@dataclass(frozen=True)
class ModelRecord:
    """A stored model's row, without its arrays."""

    id: str
    target: Target
    name: str
    options: Options
    status: ModelStatus
    created_at: Instant
    trained_from: Instant
    trained_until: Instant
    for_replay: bool
    hours: int
    hyperparameters: dict[str, Any]
    scores: dict[str, Any]
    checksum: str
    faults: dict[str, Any]
    """The stretches of its history that were `rescaled`, and the `flagged_hours` that were left out, by flag."""

    @property
    def rescaling(self) -> Rescaling:
        return Rescaling(tuple(Stretch(**each) for each in self.faults.get("rescaled", ())))


_JSON_COLUMNS = "options", "hyperparameters", "scores", "faults"
_RECORDS = sa.select(*(models.c[field.name] for field in fields(ModelRecord)))
_IN_ORDER = (
    _RECORDS.where(models.c.substation_key == sa.bindparam("key"))
    .where(models.c.target == sa.bindparam("target"), models.c.trained_until <= sa.bindparam("until"))
    .order_by(models.c.trained_until.desc(), models.c.key.desc())
    .limit(1)
)
_NEWEST = _IN_ORDER.where(models.c.status == "accepted")
_CANDIDATE = _IN_ORDER.where(models.c.status != "rejected").offset(sa.bindparam("skipped"))


def _from_row(row: sa.Row[*tuple[Any, ...]]) -> ModelRecord:
    """A model does not need its JSON columns to forecast, so one that is damaged is read as empty."""
    values = row._asdict()
    emptied: dict[str, Any] = {name: {} for name in _JSON_COLUMNS if not isinstance(values[name], dict)}
    return ModelRecord(**values | emptied)


def add(connection: sa.Connection, key: int, record: ModelRecord, arrays: bytes) -> None:
    connection.execute(sa.insert(models).values(substation_key=key, arrays=arrays, **asdict(record)))


def newest(connection: sa.Connection, key: int, target: Target, until: Instant = LATEST) -> ModelRecord | None:
    """Returns the accepted model with the latest training data, among those trained on nothing after `until`."""
    row = connection.execute(_NEWEST, {"key": key, "target": target, "until": until}).first()
    return _from_row(row) if row else None


def candidates(connection: sa.Connection, key: int, target: Target, until: Instant) -> Iterator[ModelRecord]:
    """Yields the model that `newest` would return and those before it, and the damaged ones among them too."""
    for skipped in count():
        row = connection.execute(_CANDIDATE, {"key": key, "target": target, "until": until, "skipped": skipped}).first()
        if row is None:
            return
        yield _from_row(row)


def mark_damaged(connection: sa.Connection, ids: list[str]) -> None:
    connection.execute(sa.update(models).where(models.c.id.in_(ids)).values(status="damaged"))


def of_substation(connection: sa.Connection, key: int) -> list[ModelRecord]:
    """Returns the substation's models, the most recently created first."""
    query = _RECORDS.where(models.c.substation_key == key).order_by(models.c.key.desc())
    return [_from_row(row) for row in connection.execute(query)]


def last_fitted(connection: sa.Connection) -> dict[int, Instant]:
    """When each substation's newest load model was made, by its key."""
    query = sa.select(models.c.substation_key, sa.func.max(models.c.created_at)).group_by(models.c.substation_key)
    serving = models.c.status == "accepted", models.c.target == "load", ~models.c.for_replay
    return dict(connection.execute(query.where(*serving)).all())


def arrays(connection: sa.Connection, id: str) -> bytes | None:
    as_bytes = sa.cast(models.c.arrays, sa.LargeBinary)  # in SQLite, a damaged value may be of any type
    content: bytes | None = connection.scalar(sa.select(as_bytes).where(models.c.id == id))
    return content


def delete(connection: sa.Connection, ids: list[str]) -> None:
    connection.execute(sa.delete(models).where(models.c.id.in_(ids)))
