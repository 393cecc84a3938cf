"""The `feedercast substations` commands."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options, option_hints
from app.cli.database import open_context, parsed
from app.cli.output import complain, remark, say, show_table
from app.cli.table_files import Format, TableFile
from app.domain.errors import BadRows, InvalidReadings, InvalidRequest, counted

if TYPE_CHECKING:
    from app.domain.substation import Substation
    from app.services.network.setting_up import SetUp

commands = typer.Typer(help="Set up substations from a spreadsheet, export them, and list them.", no_args_is_help=True)

Group = Annotated[str | None, typer.Option(help="Take only the members of this group, at every level.")]


@commands.command("import")
def import_sheet(
    file: Annotated[
        Path,
        typer.Argument(exists=True, dir_okay=False, help="A CSV, xlsx or JSON file with a row for each substation."),
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change, without storing it.")] = False,
    ignore: Annotated[
        str | None, file_options.about_the_file("The columns that hold no setting, with commas between.")
    ] = None,
    sheet: file_options.Sheet = None,
    decimal: file_options.Decimal = None,
    encoding: file_options.Encoding = None,
) -> None:
    """Create or change the substations that a file lists. If any row is faulty, nothing is stored."""
    from pydantic import ValidationError

    from app.domain.access import Access
    from app.readers import limits
    from app.readers.substations.reading import LARGEST_SHEET
    from app.readers.substations.rows import SheetOptions
    from app.services.network.setting_up import set_up

    given = {"dry_run": dry_run, "ignore": ignore, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    try:
        options = SheetOptions.model_validate(given)
        limits.check(file.stat().st_size, LARGEST_SHEET, "bytes")
        content = file.read_bytes()
    except ValidationError as error:
        raise option_hints.refusal(error, option_hints.OF_SHEETS) from None
    except OSError as error:
        raise InvalidRequest(f"{file} cannot be read: {error.strerror}.") from None
    try:
        _tell(set_up(open_context(), content, options, Access("command line")))
    except BadRows as refusal:
        complain("\n".join([refusal.summary, *map(str, refusal.rows)]))
        raise typer.Exit(1) from None
    except (InvalidReadings, InvalidRequest) as problem:
        complain(option_hints.with_flags(problem, option_hints.OF_SHEETS))
        raise typer.Exit(1) from None


def _tell(done: "SetUp") -> None:
    for outcome in done.outcomes:
        if outcome.action == "changed":
            changes = (f"{name} from {_shown(old)} to {_shown(new)}" for name, (old, new) in outcome.changes.items())
            say(f"Row {outcome.row} ('{outcome.id}'): {', '.join(changes)}.")
        elif outcome.action == "created" and done.dry_run:
            say(f"Row {outcome.row} ('{outcome.id}'): new.")
    for warning in done.warnings:
        remark(option_hints.with_flags(warning.message, option_hints.OF_SHEETS))
    created, changed, unchanged = map(done.count, ("created", "changed", "unchanged"))
    if done.dry_run:
        say(f"Would create {counted(created, 'substation')}, change {changed:,} and leave {unchanged:,} unchanged.")
    else:
        say(f"Created {counted(created, 'substation')}, changed {changed:,} and left {unchanged:,} unchanged.")


def _shown(value: Any) -> str:
    return "blank" if value is None else json.dumps(value, ensure_ascii=False)


@commands.command("export")
def export(
    file: Annotated[
        Path | None, typer.Argument(dir_okay=False, help="The file to write. Default: the standard output.")
    ] = None,
    format: Format = None,
    group: Group = None,
) -> None:
    """Write the settings of all substations as a sheet, which can be edited and imported."""
    from app.services.network.exporting import sheet_of

    TableFile.of(format, file).write(sheet_of(_fleet(group)))


@commands.command("list")
def list_substations(group: Group = None) -> None:
    """List the substations, ordered by id."""
    from app.domain.time import iso, system_clock

    def row(each: "Substation") -> list[object]:
        settings, upper = each.settings, each.settings.limits_at(system_clock()).upper_limit
        limit = "" if upper is None else f"{upper:g}"
        links = [len(settings.members) or "", settings.same_weather_as or ""]
        return [
            each.id,
            settings.name or "",
            each.timezone,
            settings.unit,
            limit,
            *links,
            iso(each.load_end) if each.load_end else "",
        ]

    headings = "id", "name", "time zone", "unit", "upper limit now", "members", "weather of", "load until"
    show_table(headings, map(row, _fleet(group)))


def _fleet(group: str | None) -> list["Substation"]:
    from app.domain.substation_settings import check_id
    from app.services.network import substations

    context = open_context()
    among = None if group is None else substations.members_of(context, parsed("--group", check_id, group))
    return substations.page(context, among=among)
