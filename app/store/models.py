"""Queries on fitted models."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

import sqlalchemy as sa

from app.domain.substation import Options
from app.domain.time import LATEST, Instant
from app.forecasting.models.interface import Target
from app.store.tables import models

ModelStatus = Literal["accepted", "rejected"]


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


_RECORDS = sa.select(*(models.c[field.name] for field in fields(ModelRecord)))
_NEWEST = (
    _RECORDS.where(models.c.substation_key == sa.bindparam("key"), models.c.status == "accepted")
    .where(models.c.target == sa.bindparam("target"), models.c.trained_until <= sa.bindparam("until"))
    .order_by(models.c.trained_until.desc(), models.c.key.desc())
    .limit(1)
)


def add(connection: sa.Connection, key: int, record: ModelRecord, arrays: bytes) -> None:
    connection.execute(sa.insert(models).values(substation_key=key, arrays=arrays, **asdict(record)))


def newest(connection: sa.Connection, key: int, target: Target, until: Instant = LATEST) -> ModelRecord | None:
    """Returns the accepted model with the latest training data, among those trained on nothing after `until`."""
    row = connection.execute(_NEWEST, {"key": key, "target": target, "until": until}).first()
    return ModelRecord(*row) if row else None


def of_substation(connection: sa.Connection, key: int) -> list[ModelRecord]:
    """Returns the substation's models, the most recently created first."""
    query = _RECORDS.where(models.c.substation_key == key).order_by(models.c.key.desc())
    return [ModelRecord(*row) for row in connection.execute(query)]


def last_fitted(connection: sa.Connection) -> dict[int, Instant]:
    """When each substation's newest load model was made, by its key."""
    query = sa.select(models.c.substation_key, sa.func.max(models.c.created_at)).group_by(models.c.substation_key)
    serving = models.c.status == "accepted", models.c.target == "load", ~models.c.for_replay
    return dict(connection.execute(query.where(*serving)).all())


def arrays(connection: sa.Connection, id: str) -> bytes | None:
    content: bytes | None = connection.scalar(sa.select(models.c.arrays).where(models.c.id == id))
    return content


def delete(connection: sa.Connection, ids: list[str]) -> None:
    connection.execute(sa.delete(models).where(models.c.id.in_(ids)))
