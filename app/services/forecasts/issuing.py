"""Issues each hour's current forecast, and stores a new revision whenever its inputs change it."""

import uuid
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.domain.errors import Unavailable
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant, floor_hour
from app.forecasting.forecast import Forecast, hours_to_plan
from app.services.context import Context
from app.services.forecasts import groups, newcomers
from app.services.forecasts.predicting import predict
from app.services.forecasts.storage_warning import as_unstored
from app.store import forecasts, substations

STORED_HOURS = 48
"""A stored forecast covers two days. It is lengthened when a caller asks for more hours."""


def current(context: Context, substation: Substation, hours: int) -> Forecast:
    """Returns this hour's stored forecast, and first remakes it if anything that it depends on has changed."""
    return whole(context, substation, floor_hour(context.clock(), substation.timezone), hours)[:hours]


def whole(context: Context, substation: Substation, origin: Instant, least_hours: int) -> Forecast:
    """Returns the same as `current` for the running hour, with all the hours that are stored."""
    substation = newcomers.with_lenders_news(context, substation, origin)
    with context.database.quick_read() as connection:
        stored = forecasts.last_revision(connection, substation.key, origin)
    if stored and substation.is_issued(origin) and len(stored) >= least_hours:
        return stored
    usual = STORED_HOURS if substation.forecast_seconds == HOUR else hours_to_plan(STORED_HOURS)
    return _issue(context, substation, origin, max(least_hours, usual, len(stored) if stored else 0))


def _issue(context: Context, substation: Substation, origin: Instant, hours: int) -> Forecast:
    """Makes a forecast and stores it. If it cannot be stored, it is served all the same, with a warning."""
    if fault := context.database.health.known_fault():
        kept = context.plans.get((substation.key, substation.inputs_version, origin))
        if kept and len(kept) >= hours:
            return as_unstored(kept, fault)
    while True:
        fresh, inputs = _made(context, substation, origin, hours)
        try:
            with context.database.write() as connection:
                standing = _store(connection, inputs, fresh)
        except Unavailable as problem:
            context.plans.put((inputs.key, inputs.inputs_version, origin), fresh)
            return as_unstored(fresh, problem)
        if len(standing) >= hours:
            return standing


def _made(context: Context, substation: Substation, origin: Instant, hours: int) -> tuple[Forecast, Substation]:
    """Returns a new forecast, and the substation as it was before any of the inputs were read."""
    if not substation.is_group:
        return predict(context, substation.key, origin, hours, "live")
    with context.database.read() as connection:
        group = substations.reread(connection, substation.key)
    made = groups.forecast(context, group, lambda member: whole(context, member, origin, hours)[:hours], live=True)
    return replace(made, warnings=made.warnings + groups.about_its_step(context, group, origin)), group


def _store(connection: sa.Connection, inputs: Substation, fresh: Forecast) -> Forecast:
    """Stores a forecast unless it says nothing new, and returns the revision that then stands."""
    key, origin = inputs.key, fresh.origin
    latest = substations.reread(connection, key, lock=True)
    stored = forecasts.last_revision(connection, key, origin)
    issued_from = latest.issued_version if latest.issued_origin == origin else -1
    if stored and issued_from > inputs.inputs_version:  # another process was quicker, with newer inputs
        return stored
    if origin >= latest.issued_origin:  # otherwise a new hour has begun meanwhile
        issued: dict[str, Any] = {"issued_origin": origin, "issued_version": inputs.inputs_version}
        if issued_from < inputs.inputs_version:  # otherwise the stored forecast stands, and so does its loan
            issued["loan"] = inputs.loan and inputs.loan.to_json()
        substations.update(connection, key, **issued)
    if stored and (issued_from == inputs.inputs_version or _says_the_same(stored, fresh)):
        kept = stored.continued_by(fresh)
        if len(kept) == len(stored) or forecasts.lengthen(connection, kept, inputs.inputs_version):
            return kept
    fresh = replace(fresh, id=uuid.uuid4().hex, revision=forecasts.next_revision(connection, key, origin))
    forecasts.add(connection, key, fresh, inputs.inputs_version)
    return fresh


def _says_the_same(stored: Forecast, fresh: Forecast) -> bool:
    fresh = fresh[: len(stored)]
    labels = [
        (each.model, each.unit, each.makeup, each.warnings, each.weather, _lacking(each)) for each in (stored, fresh)
    ]
    same_plan = stored.plan.is_start_of(fresh.plan) if stored.plan and fresh.plan else stored.plan is fresh.plan
    return labels[0] == labels[1] and same_plan and np.array_equal(stored.quantiles.table, fresh.quantiles.table)


def _lacking(forecast: Forecast) -> dict[str, list[bool]]:
    return {name: part.lacking.tolist() for name, part in forecast.drivers.items()}
