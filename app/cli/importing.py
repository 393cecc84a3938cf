"""feedercast import."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.database import open_context, parsed
from app.cli.output import remark, say, with_progress
from app.domain.errors import InvalidReadings, InvalidRequest, UnknownSubstation

if TYPE_CHECKING:
    from app.domain.substation import Substation
    from app.services.context import Context


Timezone = Annotated[str | None, typer.Option(help="Of a new substation, such as Europe/London.")]
Unit = Annotated[str | None, typer.Option(help="Of a new substation: kW, MW, kVA, MVA or A.")]
Country = Annotated[str | None, typer.Option(help="Of a new substation, for its public holidays.")]


def import_files(
    files: Annotated[
        list[Path], typer.Argument(exists=True, dir_okay=False, help="CSV files of load, weather or both.")
    ],
    substation: Annotated[str | None, typer.Option(help="Its id. Default: the file's name.")] = None,
    timezone: Timezone = None,
    unit: Unit = None,
    country: Country = None,
) -> None:
    """Stores the readings in files, and makes the substation if it is new."""
    context = open_context()
    for file in with_progress(files, "Importing"):
        import_file(
            context, file, substation or file.stem, {"timezone": timezone, "unit": unit, "country": country}, say
        )


def import_file(
    context: "Context", file: Path, id: str, settings: dict[str, str | None], tell: Callable[[str], None]
) -> None:
    from app.domain.time import iso
    from app.domain.weather import VARIABLES
    from app.readers.plain_csv import header_of
    from app.readers.uploads import LoadOptions, WeatherOptions
    from app.services import ingest

    target = _find_or_make(context, id, settings)
    content = file.read_bytes()
    header = header_of(content)
    receipts = {}
    try:
        if "load" in header or not VARIABLES.keys() & header:
            receipts["load"] = ingest.store_load(context, target, content, LoadOptions())
        if VARIABLES.keys() & header:
            receipts["weather"] = ingest.store_weather(context, target, content, WeatherOptions())
    except InvalidReadings as error:
        raise InvalidReadings(f"{file}: {error}") from None
    for what, receipt in receipts.items():
        span = f", {iso(receipt.start)} to {iso(receipt.end)}" if receipt.start and receipt.end else ""
        tell(f"{file}: stored {receipt.stored:,} {what} readings for '{target.id}'{span}.")
        for warning in receipt.warnings:
            remark(warning.message)


def _find_or_make(context: "Context", id: str, settings: dict[str, str | None]) -> "Substation":
    from app.domain.substation import check_id
    from app.services import substations

    try:
        return substations.get(context, parsed("--substation", check_id, id))
    except UnknownSubstation:
        if not (settings["timezone"] and settings["unit"]):
            raise InvalidRequest(f"The substation '{id}' is new. Give its --timezone and --unit.") from None
        return substations.put(context, id, substations.settings_from(settings))[0]
