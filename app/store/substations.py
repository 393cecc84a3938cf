"""Queries on substations."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.domain.access import Among
from app.domain.errors import Unavailable, UnknownSubstation
from app.domain.loan import Loan
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationSettings
from app.domain.time import Instant
from app.store import shared_weather
from app.store.tables import links, substations

NOTHING_FETCHED: dict[str, int | None] = {"weather_failures": 0, "weather_retry_at": 0} | dict.fromkeys(
    ["weather_fetched_at", "weather_from", "weather_until", "weather_error"]
)

_BY_ID = sa.select(substations).where(substations.c.id == sa.bindparam("id"))
_BY_KEY = sa.select(substations).where(substations.c.key == sa.bindparam("key"))
_LOCKED = _BY_KEY.with_for_update(key_share=True)
_UPDATE = sa.update(substations).where(substations.c.key == sa.bindparam("which"))
_VERSIONS = sa.select(
    substations.c.id,
    substations.c.key,
    substations.c.inputs_version + substations.c.readings_version + shared_weather.of_its_station("weather_version"),
    sa.exists().where(links.c.substation_key == substations.c.key, links.c.kind == "member"),
).where(substations.c.id.in_(sa.bindparam("ids", expanding=True)))
_MEMBERS = (
    sa.select(substations)
    .join(links, links.c.target_key == substations.c.key)
    .where(links.c.kind == "member", links.c.substation_key.in_(sa.bindparam("groups", expanding=True)))
)


def _from_row(row: sa.Row[*tuple[Any, ...]]) -> Substation:
    fields = row._asdict()
    del fields["weather_version"], fields["weather_hours"]  # they are for those that use its weather
    fields["loan"] = Loan.from_json(fields["loan"])
    return Substation(settings=SubstationSettings.model_construct(**fields.pop("settings")), **fields)


def _from_rows(connection: sa.Connection, rows: Iterable[sa.Row[*tuple[Any, ...]]]) -> list[Substation]:
    """Gives each group its members, with one query for each level that has not been read yet, and each its station."""
    found = level = [_from_row(row) for row in rows]
    by_id = {each.id: each for each in found}
    while groups := [each.key for each in level if any(id not in by_id for id in each.settings.members)]:
        level = [_from_row(row) for row in connection.execute(_MEMBERS, {"groups": groups}) if row.id not in by_id]
        by_id |= {each.id: each for each in level}
    stations = shared_weather.stations(
        connection, {id for each in by_id.values() if (id := each.settings.same_weather_as)}
    )

    def whole(each: Substation) -> Substation:
        if each.settings.same_weather_as:
            each = each.served_by(stations[each.settings.same_weather_as])
        return each.holding([whole(by_id[id]) for id in each.settings.members]) if each.is_group else each

    try:
        return [whole(each) for each in found]
    except KeyError:  # outside a snapshot, a group may be read before a change and its members after it
        raise Unavailable("The links between substations changed during this request. Send it again.") from None


def get(connection: sa.Connection, id: str) -> Substation:
    row = connection.execute(_BY_ID, {"id": id}).first()
    if row is None:
        raise UnknownSubstation(f"There is no substation '{id}'. Create it with PUT /v1/substations/{id}.")
    return _from_rows(connection, [row])[0]


def reread(connection: sa.Connection, key: int, *, lock: bool = False) -> Substation:
    """Returns the substation as it is now. `lock` blocks other writers until the transaction ends."""
    row = connection.execute(_LOCKED if lock else _BY_KEY, {"key": key}).first()
    if row is None:
        raise UnknownSubstation(
            "The substation was deleted while this work was in progress. Create it again to continue."
        )
    return _from_rows(connection, [row])[0]


def page(connection: sa.Connection, after: str = "", limit: int | None = None, among: Among = None) -> list[Substation]:
    query = sa.select(substations).where(substations.c.id > after).order_by(substations.c.id).limit(limit)
    query = query if among is None else query.where(substations.c.id.in_(among))
    return _from_rows(connection, connection.execute(query))


def by_keys(connection: sa.Connection, keys: Collection[int]) -> list[Substation]:
    """Returns those of the substations that still exist."""
    return _from_rows(connection, connection.execute(sa.select(substations).where(substations.c.key.in_(list(keys)))))


def count(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(substations)) or 0


def versions(connection: sa.Connection, ids: Collection[str]) -> dict[str, tuple[int, int]]:
    """Returns each substation's key and `version`, by id."""
    rows = connection.execute(_VERSIONS, {"ids": list(ids)}).all()
    return {id: (key, reread(connection, key).version if is_group else own) for id, key, own, is_group in rows}


def create(connection: sa.Connection, id: str, settings: SubstationSettings, hours_until_training: int) -> bool:
    """Creates the substation unless it exists, and returns whether it was created."""
    if connection.execute(_BY_ID, {"id": id}).first():  # an insert uses up a key even if it meets a conflict
        return False
    row = _insert(connection, hours_until_training).values(id=id, settings=settings.model_dump())
    return connection.execute(row, execution_options={"preserve_rowcount": True}).rowcount > 0


def create_many(connection: sa.Connection, new: Mapping[str, SubstationSettings], hours_until_training: int) -> None:
    """Creates those that do not exist."""
    if rows := [{"id": id, "settings": settings.model_dump()} for id, settings in new.items()]:
        connection.execute(_insert(connection, hours_until_training), rows)


def _insert(connection: sa.Connection, hours_until_training: int) -> sa.Insert:
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    counters = dict.fromkeys(["inputs_version", "issued_origin", "issued_version", "trainings"], 0)
    row = insert(substations).values(hours_until_training=hours_until_training, **counters, **NOTHING_FETCHED)
    return row.on_conflict_do_nothing()


def lock_many(connection: sa.Connection, ids: Collection[str]) -> list[Substation]:
    """Returns those that exist. They are locked in the order of their keys, so that two callers cannot deadlock."""
    query = sa.select(substations).where(substations.c.id.in_(ids)).order_by(substations.c.key)
    return _from_rows(connection, connection.execute(query.with_for_update(key_share=True)))


def update(connection: sa.Connection, key: int, **values: Any) -> None:
    connection.execute(sa.update(substations).where(substations.c.key == key).values(values))


def note_update(connection: sa.Connection, key: int, origin: Instant, version: int) -> None:
    """Records what the newest forecast under an hour was made from."""
    connection.execute(_UPDATE, {"which": key, "updated_origin": origin, "updated_version": version})


def inputs_changed(connection: sa.Connection, key: int) -> None:
    """Marks the current forecast as outdated."""
    update(connection, key, inputs_version=substations.c.inputs_version + 1)


def running_hour_changed(connection: sa.Connection, key: int, *, outdates_update: bool) -> None:
    """Notes readings of the running hour. They leave the hourly forecast as it is."""
    kept_current = {} if outdates_update else {"updated_version": substations.c.updated_version + 1}
    update(connection, key, readings_version=substations.c.readings_version + 1, **kept_current)


def history_changed(connection: sa.Connection, key: int, hours: float) -> None:
    """Counts new or changed hours of history towards the next training."""
    update(connection, key, hours_until_training=substations.c.hours_until_training - hours)


def countdown(hours: float) -> sa.ColumnElement[Any]:
    """The value to store as `hours_until_training`. What the substation's station has counted so far is allowed for."""
    return sa.literal(hours, sa.Double) + shared_weather.of_its_station("weather_hours")


def delete(connection: sa.Connection, key: int) -> None:
    connection.execute(sa.delete(substations).where(substations.c.key == key))
