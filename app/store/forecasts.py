"""Queries on issued forecasts."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any, get_args

import numpy as np
import sqlalchemy as sa

from app.domain.errors import Notice
from app.domain.time import Instant
from app.forecasting.distribution.extremes import Extremes
from app.forecasting.distribution.quantiles import SCORES, Quantiles
from app.forecasting.forecast import Forecast, ModelLabel
from app.forecasting.models.interface import DRIVERS, WeatherSource
from app.store import plans
from app.store.tables import forecast_updates, forecasts, substations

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


def _hours_as_columns(forecast: Forecast) -> dict[str, Any]:
    return {
        "weather": "".join(source[0] for source in forecast.weather),
        "quantiles": forecast.quantiles.table.astype("<f4").tobytes(),
        "drivers": forecast.drivers.astype("<f4").tobytes(),
        "plan": forecast.plan and plans.encode(forecast.plan),
    }


def _from_row(row: sa.Row[*tuple[Any, ...]]) -> Forecast:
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
        quantiles=Quantiles(np.frombuffer(row.quantiles, "<f4").reshape(-1, len(SCORES))),
        drivers=np.frombuffer(row.drivers, "<f4").reshape(-1, len(DRIVERS)),
        plan=plans.decode(row.plan) if row.plan else None,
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
    return _from_row(row) if row else None


def last_revision(connection: sa.Connection, key: int, origin: Instant) -> Forecast | None:
    row = connection.execute(_LAST_REVISION, {"key": key, "origin": origin}).first()
    return _from_row(row) if row else None


def by_ids(connection: sa.Connection, ids: Collection[str]) -> dict[str, Forecast]:
    return {row.id: _from_row(row) for row in connection.execute(sa.select(forecasts).where(forecasts.c.id.in_(ids)))}


def between(
    connection: sa.Connection, key: int, start: Instant, end: Instant, after: tuple[Instant, int], limit: int
) -> list[Forecast]:
    """Returns forecasts in order of origin and revision, beginning after the pair `after`."""
    return [_from_row(row) for row in connection.execute(in_order(forecasts, key, start, end, after).limit(limit))]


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

    Weather that is missing only after the first day does not degrade it.
    """
    newest = (forecasts.c.substation_key == substations.c.key) & (forecasts.c.origin == substations.c.issued_origin)
    updated = (
        (forecast_updates.c.substation_key == substations.c.key)
        & (forecast_updates.c.origin == substations.c.updated_origin)
        & (forecast_updates.c.forecast_id == forecasts.c.id)
    )
    query = (
        sa.select(*forecasts.c["substation_key", "origin", "weather", "warnings", "outlook"])
        .add_columns(*forecast_updates.c["warnings", "extremes"])
        .select_from(substations.join(forecasts, newest).outerjoin(forecast_updates, updated))
        .where(substations.c.issued_origin >= since)
        .order_by(forecasts.c.revision, forecast_updates.c.revision)
    )
    found = {}
    for key, origin, weather, hourly_warnings, hourly_extremes, warnings, extremes in connection.execute(query):
        notices = tuple(Notice(**each) for each in warnings or hourly_warnings)
        degraded = bool(notices) or "t" in weather[:24]
        found[key] = Summary(origin, notices, Extremes.from_json(extremes or hourly_extremes), degraded)
    return found


def delete_before(connection: sa.Connection, key: int, origin: Instant) -> None:
    connection.execute(sa.delete(forecasts).where(forecasts.c.substation_key == key, forecasts.c.origin < origin))
