"""Creating, changing and deleting substations."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from app.domain.access import Among
from app.domain.errors import InvalidRequest, UnitInUse, describe_faults
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationSettings
from app.domain.time import LATEST
from app.forecasting.inputs.calendar import check_region
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice
from app.services.context import Context
from app.services.network.links import check_links, check_unnamed, with_hidden_link
from app.store import events, jobs, links, models, shared_weather, substations

LEARNT_FROM = (
    "timezone",
    "country",
    "subdivision",
    "model",
    "model_options",
    "peak_model",
    "peak_model_options",
    "members",
    "same_weather_as",
)
"""The settings whose change calls for a new training."""

FETCHED_BY = ("weather_source", "latitude", "longitude", "elevation")
"""The settings whose change calls for a new fetch of the weather."""


def get(context: Context, id: str) -> Substation:
    with context.database.read() as connection:
        return substations.get(connection, id)


def page(context: Context, after: str = "", limit: int | None = None, among: Among = None) -> list[Substation]:
    with context.database.read() as connection:
        return substations.page(connection, after, limit, among)


def members_of(context: Context, id: str) -> frozenset[str]:
    """Returns the ids of a group's members at every level."""
    group = get(context, id)
    if not group.is_group:
        raise InvalidRequest(f"group: '{id}' is not a group, because it has no members. Name a group, or leave it out.")
    return frozenset(each.id for each in group.tree) - {id}


def put(context: Context, id: str, settings: SubstationSettings, among: Among = None) -> tuple[Substation, bool]:
    """Creates a substation or replaces its settings. Returns it, and whether it is new."""
    _check(settings)
    with context.database.write() as connection:
        links.lock(connection)
        substation, created = ensure(connection, id, settings)
        settings = with_hidden_link(substation.settings, settings, among)
        check_links(connection, id, settings, among)
        _change(connection, substation, settings)
        return substations.reread(connection, substation.key), created


def ensure(connection: sa.Connection, id: str, settings: SubstationSettings) -> tuple[Substation, bool]:
    """Locks the substation, creating it if needed, and returns whether it is new. Existing settings are kept.

    A new one has no links yet, so that substations can name each other in whatever order they are created.
    """
    created = substations.create(connection, id, _unlinked(settings), hours_until_training=SeasonalNaive.hours_needed)
    return substations.reread(connection, substations.get(connection, id).key, lock=True), created


def change_many(connection: sa.Connection, wanted: dict[str, SubstationSettings], existing: Collection[str]) -> None:
    """Stores settings that were checked together, under `links.lock`, and creates the substations that are new."""
    new = {id: _unlinked(settings) for id, settings in wanted.items() if id not in existing}
    substations.create_many(connection, new, hours_until_training=SeasonalNaive.hours_needed)
    for substation in substations.lock_many(connection, list(wanted)):  # all first: halfway, groups may form a circle
        _change(connection, substation, wanted[substation.id])


def _unlinked(settings: SubstationSettings) -> SubstationSettings:
    return settings.model_copy(update={"members": [], "same_weather_as": None})


def patch(context: Context, substation: Substation, changes: dict[str, Any], among: Among = None) -> Substation:
    """Changes the given settings. A value of None resets a setting to its default."""
    with context.database.write() as connection:
        links.lock(connection)
        substation = substations.reread(connection, substation.key, lock=True)
        settings = merged(substation.settings, changes, among)
        check_links(connection, substation.id, settings, among)
        _change(connection, substation, settings)
        return substations.reread(connection, substation.key)


def merged(old: SubstationSettings | None, changes: dict[str, Any], among: Among) -> SubstationSettings:
    """Returns the checked settings after a key's changes, in which None resets a setting to its default."""
    fields = (old.seen_by(among).model_dump() if old else {}) | changes
    known = SubstationSettings.model_fields
    new = settings_from({name: value for name, value in fields.items() if value is not None or name not in known})
    return with_hidden_link(old, new, among)


def delete(context: Context, substation: Substation, among: Among = None) -> None:
    with context.database.write() as connection:
        links.lock(connection)
        check_unnamed(connection, substation.id, among)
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


def _change(connection: sa.Connection, substation: Substation, new: SubstationSettings) -> None:
    old = substation.settings
    if new == old:
        return

    def differ(*names: str) -> bool:
        return any(getattr(old, name) != getattr(new, name) for name in names)

    state: dict[str, Any] = {"settings": new.model_dump(), "updated_origin": 0}
    if differ("unit"):
        check_new_unit(connection, substation, new)
        state["issued_origin"] = 0
    if differ(*FETCHED_BY):
        state |= substations.NOTHING_FETCHED
        if substation.weather_error:  # the forecasts that use its weather carry a warning of that
            shared_weather.changed(connection, substation.key)
    if differ("members", "same_weather_as"):
        links.write(connection, substation.key, new)
        # Its counters include those of its members and its station, and must not fall back when these leave.
        state["inputs_version"] = substation.version + 1
        state["hours_until_training"] = substations.countdown(substation.hours_until_training)
    else:
        substations.inputs_changed(connection, substation.key)
    substations.update(connection, substation.key, **state)
    if differ("members"):
        _forget_former_members(connection, substation)
    if (substation.has_a_day_of_load or new.members) and differ(*LEARNT_FROM):
        substations.history_changed(connection, substation.key, TRAINING_HOURS)


def _forget_former_members(connection: sa.Connection, group: Substation) -> None:
    """Has a group, and those above it, trained afresh. Their jobs could tell a limited key of a member that left."""
    for key in (group.key, *links.above(connection, group.key)):
        models.delete(connection, [model.id for model in models.of_substation(connection, key)])
        jobs.delete_finished(connection, key, LATEST)
        substations.update(connection, key, training_error=None)
        if key != group.key:
            substations.history_changed(connection, key, TRAINING_HOURS)


def check_new_unit(connection: sa.Connection, substation: Substation, new: SubstationSettings) -> None:
    _check_unit_unused(connection, substation, new.unit)
    _check_seasons_follow(substation, new)


def _check_seasons_follow(substation: Substation, new: SubstationSettings) -> None:
    """Limits keep their numbers when the unit changes. Whoever restates some of them must not forget the others."""
    old = substation.settings
    are_restated = (old.upper_limit, old.lower_limit) != (new.upper_limit, new.lower_limit)
    if are_restated and new.seasonal_limits and new.seasonal_limits == old.seasonal_limits:
        raise UnitInUse(
            f"'{substation.id}' has seasonal_limits in {old.unit}, and changing the unit to {new.unit} would not "
            f"convert them. Give them in {new.unit} too, as you did the other limits."
        )


def _check_unit_unused(connection: sa.Connection, substation: Substation, new: str) -> None:
    sized = any(event.change for event in events.of_substation(connection, substation.key))
    for what, held in (("readings", substation.load_end is not None), ("transfers", sized)):
        if held and not substation.is_group:
            raise UnitInUse(
                f"'{substation.id}' holds {what} in {substation.settings.unit}, and changing the unit to {new} would "
                f"not convert them. Keep the unit, or delete its {what} and send them again."
            )
