"""Creating, changing and deleting substations."""

from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from app.domain.access import Among
from app.domain.errors import InvalidRequest, UnitInUse, describe_faults
from app.domain.substation import Substation, SubstationSettings
from app.forecasting.inputs.calendar import check_region
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice
from app.services.context import Context
from app.store import events, substations

LEARNT_FROM = ("timezone", "country", "subdivision", "model", "model_options", "peak_model", "peak_model_options")
"""The settings whose change calls for a new training."""

FETCHED_BY = ("weather_source", "latitude", "longitude", "elevation")
"""The settings whose change calls for a new fetch of the weather."""


def get(context: Context, id: str) -> Substation:
    with context.database.read() as connection:
        return substations.get(connection, id)


def page(context: Context, after: str = "", limit: int | None = None, among: Among = None) -> list[Substation]:
    with context.database.read() as connection:
        return substations.page(connection, after, limit, among)


def put(context: Context, id: str, settings: SubstationSettings) -> tuple[Substation, bool]:
    """Creates a substation or replaces its settings. Returns it, and whether it is new."""
    _check(settings)
    with context.database.write() as connection:
        substation, created = ensure(connection, id, settings)
        return _change(connection, substation, settings), created


def ensure(connection: sa.Connection, id: str, settings: SubstationSettings) -> tuple[Substation, bool]:
    """Locks the substation, creating it if needed, and returns whether it is new. Existing settings are kept."""
    created = substations.create(connection, id, settings, hours_until_training=SeasonalNaive.hours_needed)
    return substations.reread(connection, substations.get(connection, id).key, lock=True), created


def patch(context: Context, substation: Substation, changes: dict[str, Any]) -> Substation:
    """Changes the given settings. A value of None resets a setting to its default."""
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        merged = substation.settings.model_dump() | changes
        settings = settings_from(
            {
                name: value
                for name, value in merged.items()
                if value is not None or name not in SubstationSettings.model_fields
            }
        )
        return _change(connection, substation, settings)


def delete(context: Context, substation: Substation) -> None:
    with context.database.write() as connection:
        substations.delete(connection, substation.key)
    context.models.files.prune(substation.id)


def settings_from(fields: dict[str, Any]) -> SubstationSettings:
    try:
        settings = SubstationSettings.model_validate(fields)
    except ValidationError as error:
        raise InvalidRequest(describe_faults(error.errors())) from None
    _check(settings)
    return settings


def _check(settings: SubstationSettings) -> None:
    try:
        if settings.country is not None:
            check_region(settings.country, settings.subdivision)
        Choice.checked("model", settings.model, settings.model_options, "load")
        Choice.checked("peak_model", settings.peak_model, settings.peak_model_options, "peak")
    except ValueError as error:
        raise InvalidRequest(str(error)) from None


def _change(connection: sa.Connection, substation: Substation, new: SubstationSettings) -> Substation:
    old = substation.settings
    if new == old:
        return substation
    if new.unit != old.unit:
        _check_unit_unused(connection, substation, new.unit)
        substations.update(connection, substation.key, issued_origin=0)
    substations.update(connection, substation.key, settings=new.model_dump(), updated_origin=0)
    substations.inputs_changed(connection, substation.key)
    if any(getattr(old, name) != getattr(new, name) for name in FETCHED_BY):
        substations.update(connection, substation.key, **substations.NOTHING_FETCHED)
    if substation.has_a_day_of_load and any(getattr(old, name) != getattr(new, name) for name in LEARNT_FROM):
        substations.history_changed(connection, substation.key, TRAINING_HOURS)
    return substations.reread(connection, substation.key)


def _check_unit_unused(connection: sa.Connection, substation: Substation, new: str) -> None:
    sized = any(event.change for event in events.of_substation(connection, substation.key))
    for what, held in (("readings", substation.load_end is not None), ("transfers", sized)):
        if held:
            raise UnitInUse(
                f"'{substation.id}' holds {what} in {substation.settings.unit}, and changing the unit to {new} would "
                f"not convert them. Keep the unit, or delete its {what} and send them again."
            )
