"""Queries on the links between substations, which mirror the settings `members` and `same_weather_as`.

The settings say whom a substation names. This table also says who names it, and keeps a named one from being deleted.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Literal

import sqlalchemy as sa

from app.domain.substation_settings import SubstationSettings
from app.store.tables import links, substations

Kind = Literal["member", "weather"]

_OWNER, _TARGET = substations.alias("owner"), substations.alias("target")
_BY_IDS = (
    sa.select(_OWNER.c.id, _TARGET.c.id)
    .join_from(links, _OWNER, links.c.substation_key == _OWNER.c.key)
    .join(_TARGET, links.c.target_key == _TARGET.c.key)
    .where(links.c.kind == sa.bindparam("kind"))
    .order_by(_OWNER.c.id)
)
_FROM, _TO = (_BY_IDS.where(each.c.id.in_(sa.bindparam("ids", expanding=True))) for each in (_OWNER, _TARGET))
_DELETE = sa.delete(links).where(links.c.substation_key == sa.bindparam("owner"))
_INSERT = sa.insert(links).from_select(
    list(links.c),
    sa.select(
        sa.bindparam("owner", type_=sa.Integer), sa.bindparam("named_as", type_=sa.String), substations.c.key
    ).where(substations.c.id.in_(sa.bindparam("ids", expanding=True))),
)


def lock(connection: sa.Connection) -> None:
    """Makes changes of settings take turns, so that two of them cannot together close a circle.

    Call it before locking any substation. On SQLite, all writers take turns anyway.
    """
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(f"LOCK TABLE {links.name} IN SHARE ROW EXCLUSIVE MODE")


def write(connection: sa.Connection, key: int, settings: SubstationSettings) -> None:
    """Replaces a substation's links by those in its settings. All that they name must exist."""
    connection.execute(_DELETE, {"owner": key})
    for kind, ids in (("member", settings.members), ("weather", list(filter(None, [settings.same_weather_as])))):
        if ids:
            connection.execute(_INSERT, {"owner": key, "named_as": kind, "ids": ids})


def naming(connection: sa.Connection, kind: Kind, ids: Collection[str]) -> dict[str, list[str]]:
    """Returns, for each of these ids that has any, the groups that hold it or the substations that use its weather."""
    found = defaultdict(list)
    for owner, target in connection.execute(_TO, {"kind": kind, "ids": list(ids)}):
        found[target].append(owner)
    return dict(found)


def above(connection: sa.Connection, key: int) -> list[int]:
    """Returns the keys of the groups that hold a substation, directly or through other groups."""
    holders = sa.select(links.c.substation_key).where(links.c.kind == "member")
    found = holders.where(links.c.target_key == key).cte(recursive=True)
    found = found.union(holders.where(links.c.target_key == found.c.substation_key))
    return sorted(connection.scalars(sa.select(found.c.substation_key)))


def members(connection: sa.Connection, ids: Collection[str]) -> list[tuple[str, str]]:
    """Returns the id of each group among these, paired with that of each of its members."""
    return [(group, member) for group, member in connection.execute(_FROM, {"kind": "member", "ids": list(ids)})]
