"""Creates and changes many substations from one list. Either all of it is stored, or none of it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from app.domain.access import Access
from app.domain.errors import BadRow, BadRows, Forbidden, ForbiddenRows, InvalidRequest, Notice, UnitInUse, listed
from app.domain.substation import Substation
from app.domain.substation_settings import SubstationSettings, check_id
from app.readers.substations import cells
from app.readers.substations.reading import read_substations
from app.readers.substations.rows import SettingsRow, SheetOptions, SubstationList
from app.services.context import Context
from app.services.network import links, substations
from app.store import links as stored_links
from app.store import substations as stored_substations

LONGEST_ID_SHOWN = 80
"""An error repeats this much of a faulty id, which is a little more than the longest valid one."""

_LIKE_A_NUMBER = re.compile(r"\d+(\.\d+)?([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Outcome:
    """What a row does to its substation."""

    row: int
    id: str
    action: Literal["created", "changed", "unchanged"]
    changes: dict[str, tuple[Any, Any]]
    """The old and the new value of each setting that changes. For a new substation, those that are no default."""


@dataclass(frozen=True)
class SetUp:
    outcomes: list[Outcome]
    warnings: tuple[Notice, ...]
    read_as: dict[str, Any]
    dry_run: bool

    def count(self, action: str) -> int:
        return sum(each.action == action for each in self.outcomes)


def set_up(context: Context, content: bytes, options: SheetOptions, access: Access) -> SetUp:
    sheet = read_substations(content, options)
    with context.database.read() if options.dry_run else context.database.write() as connection:
        if not options.dry_run:
            stored_links.lock(connection)
        stored = {each.id: each for each in stored_substations.page(connection, among=access.substations)}
        wanted = _checked(connection, sheet, stored, access)
        if not options.dry_run:
            substations.change_many(connection, _differing(wanted, stored), stored.keys())
    outcomes = [_outcome(row, wanted[row.id], stored.get(row.id), access) for row in sheet.rows if row.id]
    warnings = (*sheet.warnings, *(_about_ids_taken_for_numbers(wanted, stored) if sheet.is_sheet else ()))
    return SetUp(outcomes, warnings, sheet.read_as, options.dry_run)


def _differing(wanted: dict[str, SubstationSettings], stored: dict[str, Substation]) -> dict[str, SubstationSettings]:
    return {id: settings for id, settings in wanted.items() if id not in stored or stored[id].settings != settings}


def _checked(
    connection: sa.Connection, sheet: SubstationList, stored: dict[str, Substation], access: Access
) -> dict[str, SubstationSettings]:
    """Returns the settings that each listed substation is to have, or raises an error that names every bad row."""
    wanted, numbers, bad, refusal = {}, dict[str, int](), [], BadRows
    for row in sheet.rows:
        try:
            id = _id_of(row, numbers, access)
            numbers[id] = row.number
            wanted[id] = _settings_of(connection, row, stored.get(id), access, is_sheet=sheet.is_sheet)
        except (Forbidden, InvalidRequest, UnitInUse) as fault:
            bad.append(BadRow(row.number, row.id and row.id[:LONGEST_ID_SHOWN], str(fault)))
            refusal = ForbiddenRows if isinstance(fault, Forbidden) else refusal
    faulty = numbers.keys() - wanted.keys()
    changed = {id: _without_links_to(faulty, settings) for id, settings in _differing(wanted, stored).items()}
    bad += [
        BadRow(numbers[id], id, fault) for id, fault in links.faults(connection, changed, access.substations).items()
    ]
    if bad:
        raise refusal(bad)
    return wanted


def _id_of(row: SettingsRow, earlier: dict[str, int], access: Access) -> str:
    if not row.id:
        raise InvalidRequest(" ".join(row.faults) or "id: required. Fill it in, or remove the row.")
    try:
        access.check_substation(check_id(row.id))
    except ValueError as error:
        hint = " If a spreadsheet made this number of an id, format the column as text." * _is_number(row.id)
        raise InvalidRequest(f"id: {error}.{hint}") from None
    if row.id in earlier:
        raise InvalidRequest(f"id: row {earlier[row.id]} has this id too. Keep only one of the rows.")
    return row.id


def _settings_of(
    connection: sa.Connection, row: SettingsRow, stored: Substation | None, access: Access, *, is_sheet: bool
) -> SubstationSettings:
    if row.faults:
        raise InvalidRequest(" ".join(row.faults))
    if stored is None:
        return substations.merged(None, row.settings, access.substations)
    old, seen = stored.settings, stored.settings.seen_by(access.substations)
    changes = {
        name: value
        for name, value in row.settings.items()
        if not (is_sheet and cells.is_cell_of(getattr(seen, name), value))
    }
    new = substations.merged(old, changes, access.substations)
    if new.unit != old.unit:
        substations.check_new_unit(connection, stored, new)
    return new


def _without_links_to(faulty: set[str], settings: SubstationSettings) -> SubstationSettings:
    """A row that names a bad row is not bad for that."""
    members = [id for id in settings.members if id not in faulty]
    source = None if settings.same_weather_as in faulty else settings.same_weather_as
    return settings.model_copy(update={"members": members, "same_weather_as": source})


def _outcome(row: SettingsRow, settings: SubstationSettings, stored: Substation | None, access: Access) -> Outcome:
    new, id = settings.seen_by(access.substations), row.id or ""
    if stored is None:
        given = new.model_dump(exclude_defaults=True)
        return Outcome(row.number, id, "created", {name: (None, value) for name, value in given.items()})
    old = stored.settings.seen_by(access.substations).model_dump()
    changes = {name: (old[name], value) for name, value in new.model_dump().items() if value != old[name]}
    return Outcome(row.number, id, "changed" if changes else "unchanged", changes)


def _is_number(id: str) -> bool:
    return bool(_LIKE_A_NUMBER.fullmatch(id.replace(",", ".")))


def _about_ids_taken_for_numbers(
    wanted: dict[str, SubstationSettings], stored: dict[str, Substation]
) -> Iterator[Notice]:
    """A spreadsheet that opens a CSV file turns 007 into 7, and that row would then create a second substation."""
    unlisted = defaultdict(list)
    for id in filter(_is_number, stored.keys() - wanted.keys()):
        unlisted[float(id)].append(id)
    new = [id for id in wanted if id not in stored and _is_number(id) and float(id) in unlisted]
    if new:
        pairs = listed([f"'{id}' beside '{min(unlisted[float(id)])}'" for id in new])
        yield Notice(
            "id_like_another",
            f"The sheet creates {pairs}. A spreadsheet may have taken those ids for numbers. If so, edit the xlsx "
            "export instead, in which ids stay text.",
        )
