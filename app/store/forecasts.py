"""Queries on issued forecasts."""

import logging
import struct
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, Self, TypeVar, get_args

import numpy as np
import sqlalchemy as sa

from app.domain.errors import LastingFault, Notice
from app.domain.time import HOUR, Instant
from app.forecasting.distribution.extremes import Extremes
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.forecast import ONLY_FOR_ALERTS, Forecast, ModelLabel
from app.forecasting.models.interface import PARTS, WeatherSource
from app.store import driver_parts, plans
from app.store.tables import forecast_updates, forecasts, substations

log = logging.getLogger(__name__)

Decoded = TypeVar("Decoded")
Row = sa.Row[*tuple[Any, ...]]

DAMAGE = ValueError, TypeError, LookupError, ArithmeticError, struct.error
"""The errors that decoding a damaged row can raise."""

_LAST_REVISION = (
    sa.select(forecasts)
    .where(forecasts.c.substation_key == sa.bindparam("key"), forecasts.c.origin == sa.bindparam("origin"))
    .order_by(forecasts.c.revision.desc())
    .limit(1)
)
_SOURCE_BY_LETTER = {source[0]: source for source in get_args(WeatherSource)}


@dataclass(frozen=True)
class Summary:
    """A forecast without its hours."""

    origin: Instant
    warnings: tuple[Notice, ...]
    extremes: Extremes
    degraded: bool

    @classmethod
    def of(cls, made: Forecast, hourly: Forecast) -> Self:
        """Summarises a forecast that is not stored. `made` is `hourly` itself, or an update of it."""
        return cls(hourly.origin, made.warnings, made.extremes, bool(made.first(24).all_warnings))


@dataclass(frozen=True)
class BareForecast:
    """The part of an hourly forecast that is scored, which is much quicker to read than the whole."""

    origin: Instant
    revision: int
    issued_at: Instant
    unit: str
    quantiles: Quantiles
    makeup: str | None
    seconds: int = HOUR


def intact(rows: Iterable[Row], decode: Callable[[Row], Decoded]) -> Iterator[Decoded]:
    """Decodes the rows, and leaves out those that are damaged."""
    for row in rows:
        try:
            yield decode(row)
        except DAMAGE as error:
            log.error("The forecast %s is damaged in the database, and is left out: %r", row.id, error)


def _hours_as_columns(forecast: Forecast) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "weather": "".join(source[0] for source in forecast.weather),
        "quantiles": forecast.quantiles.table.astype("<f4").tobytes(),
        "drivers": forecast.parts.astype("<f4").tobytes(),
        "plan": forecast.plan and plans.encode(forecast.plan),
        "totals": None if forecast.totals is None else forecast.totals.astype("<f8").tobytes(),
        "driver_parts": driver_parts.encode(forecast.drivers),
    }
    return columns | {"checksum": _checksum(*columns.values())}


def _checksum(*columns: str | bytes | None) -> int:
    return zlib.crc32(b"".join(each.encode() if isinstance(each, str) else each or b"" for each in columns))


def _checked_quantiles(row: Row) -> Quantiles:
    checksum = _checksum(row.weather, row.quantiles, row.drivers, row.plan, row.totals, row.driver_parts)
    if row.checksum not in (None, checksum):
        raise ValueError("its checksum is wrong")
    return Quantiles(np.frombuffer(row.quantiles, "<f4").reshape(-1, len(SCORES)))


def _from_row(row: Row) -> Forecast:
    return Forecast(
        id=row.id,
        revision=row.revision,
        origin=row.origin,
        issued_at=row.issued_at,
        unit=row.unit,
        model=ModelLabel(row.model_name, row.model_id, row.trained_until),
        warnings=tuple(Notice(**warning) for warning in row.warnings),
        extremes=Extremes.from_json(row.outlook),
        weather=tuple(_SOURCE_BY_LETTER[letter] for letter in row.weather),
        quantiles=_checked_quantiles(row),
        parts=np.frombuffer(row.drivers, "<f4").reshape(-1, len(PARTS)),
        plan=plans.decode(row.plan) if row.plan else None,
        totals=np.frombuffer(row.totals, "<f8") if row.totals else None,
        makeup=row.makeup,
        drivers=driver_parts.decode(row.driver_parts),
    )


def add(connection: sa.Connection, key: int, forecast: Forecast, inputs_version: int) -> None:
    row = {
        "id": forecast.id,
        "substation_key": key,
        "origin": forecast.origin,
        "revision": forecast.revision,
        "issued_at": forecast.issued_at,
        "inputs_version": inputs_version,
        "unit": forecast.unit,
        "makeup": forecast.makeup,
        "model_name": forecast.model.name,
        "model_id": forecast.model.id,
        "trained_until": forecast.model.trained_until,
        "warnings": [asdict(warning) for warning in forecast.warnings],
        "outlook": forecast.extremes.to_json(),
    }
    connection.execute(sa.insert(forecasts), row | _hours_as_columns(forecast))


def lengthen(connection: sa.Connection, forecast: Forecast, inputs_version: int) -> bool:
    """Stores more hours for a forecast, and returns whether it did.

    It does so only if they come from the inputs that the forecast was issued with, because later inputs would make it
    look more accurate than it was.
    """
    alike = forecasts.c.id == forecast.id, forecasts.c.inputs_version == inputs_version
    return connection.execute(sa.update(forecasts).where(*alike).values(_hours_as_columns(forecast))).rowcount > 0


def get(connection: sa.Connection, key: int, id: str) -> Forecast | None:
    row = connection.execute(
        sa.select(forecasts).where(forecasts.c.substation_key == key, forecasts.c.id == id)
    ).first()
    if row and not any(intact([row], _from_row)):
        raise LastingFault(f"The forecast '{id}' is damaged in the database. Only a backup can bring it back.")
    return _from_row(row) if row else None


def last_revision(connection: sa.Connection, key: int, origin: Instant) -> Forecast | None:
    """Returns None if there is none, or if it is damaged."""
    return next(intact(connection.execute(_LAST_REVISION, {"key": key, "origin": origin}).all(), _from_row), None)


def next_revision(connection: sa.Connection, key: int, origin: Instant, table: sa.Table = forecasts) -> int:
    last = sa.select(sa.func.max(table.c.revision)).where(table.c.substation_key == key, table.c.origin == origin)
    return (connection.scalar(last) or 0) + 1


def by_ids(connection: sa.Connection, ids: Collection[str]) -> dict[str, Forecast]:
    rows = connection.execute(sa.select(forecasts).where(forecasts.c.id.in_(ids)))
    return {str(each.id): each for each in intact(rows, _from_row)}


def between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, after: tuple[Instant, int], limit: int
) -> list[Forecast]:
    """Returns forecasts in order of origin and revision, beginning after the pair `after`."""
    return list(intact(connection.execute(in_order(forecasts, key, start, end, after).limit(limit)), _from_row))


def bare_between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, after: tuple[Instant, int], limit: int
) -> list[BareForecast]:
    """Returns the same forecasts as `between`."""
    needed = (column for column in forecasts.c if not isinstance(column.type, sa.JSON))
    rows = connection.execute(in_order(forecasts, key, start, end, after).with_only_columns(*needed).limit(limit)).all()
    return list(intact(rows, _bare))


def _bare(row: Row) -> BareForecast:
    return BareForecast(row.origin, row.revision, row.issued_at, row.unit, _checked_quantiles(row), row.makeup)


def in_order(
    table: sa.Table, key: int, start: Instant, end: Instant, after: tuple[Instant, int]
) -> sa.Select[*tuple[Any, ...]]:
    query = sa.select(table).where(
        table.c.substation_key == key,
        table.c.origin >= max(start, after[0]),
        table.c.origin < end,
        (table.c.origin > after[0]) | (table.c.revision > after[1]),
    )
    return query.order_by(table.c.origin, table.c.revision)


def summaries(connection: sa.Connection, since: Instant) -> dict[int, Summary]:
    """Summarises each substation's newest forecast by its key, at the substation's own step.

    Weather or a driver that is missing only after the first day does not degrade it. A damaged forecast is left out.
    """
    newest = (forecasts.c.substation_key == substations.c.key) & (forecasts.c.origin == substations.c.issued_origin)
    updated = (
        (forecast_updates.c.substation_key == substations.c.key)
        & (forecast_updates.c.origin == substations.c.updated_origin)
        & (forecast_updates.c.forecast_id == forecasts.c.id)
    )
    query = (
        sa.select(*forecasts.c["substation_key", "id", "origin", "weather", "warnings", "outlook", "driver_parts"])
        .add_columns(*forecast_updates.c["id", "warnings", "extremes"])
        .select_from(substations.join(forecasts, newest).outerjoin(forecast_updates, updated))
        .where(substations.c.issued_origin >= since)
        .order_by(forecasts.c.revision, forecast_updates.c.revision)
    )
    last_rows = {row.substation_key: row for row in connection.execute(query)}
    return dict(intact(last_rows.values(), _summary))


def _summary(row: Row) -> tuple[int, Summary]:
    key, _, origin, weather, hourly_warnings, hourly_extremes, drivers, update_id, warnings, extremes = row
    notices = tuple(Notice(**each) for each in (warnings if update_id else hourly_warnings))
    lacks_input = "t" in weather[:24] or any(each.lacking[:24].any() for each in driver_parts.decode(drivers).values())
    degraded = lacks_input or any(each.code not in ONLY_FOR_ALERTS for each in notices)
    return key, Summary(origin, notices, Extremes.from_json(extremes if update_id else hourly_extremes), degraded)


def delete_before(connection: sa.Connection, key: int, origin: Instant) -> None:
    connection.execute(sa.delete(forecasts).where(forecasts.c.substation_key == key, forecasts.c.origin < origin))
