"""Database access for the commands, which work whether or not a server is running on the same database."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from app.domain.errors import InvalidRequest, UnknownSubstation
from app.logs import configure_logging

if TYPE_CHECKING:
    from app.domain.substation import Substation
    from app.services.context import Context

Given = TypeVar("Given")
Parsed = TypeVar("Parsed")


def open_context(scratch: Path | None = None) -> "Context":
    """Opens and migrates the configured database, or a new one in the folder `scratch` if that is given."""
    from app.services.context import Context
    from app.settings import read_settings
    from app.store.schema import migrate

    configure_logging("error", as_json=False)
    context = Context.open(read_settings().in_folder(scratch) if scratch else read_settings())
    migrate(context.database)
    return context


def parsed(option: str, parse: Callable[[Given], Parsed], given: Given) -> Parsed:
    try:
        return parse(given)
    except ValueError as error:
        raise InvalidRequest(f"{option}: {error}.") from None


def parsed_span(start: str | None, end: str | None) -> tuple[int, int]:
    """Reads --start and --end. A range without one of them is open on that side."""
    from app.domain.time import EARLIEST, LATEST, iso, parse_instant

    first = EARLIEST if start is None else parsed("--start", parse_instant, start)
    last = LATEST if end is None else parsed("--end", parse_instant, end)
    if first > last:
        raise InvalidRequest(f"--start ({iso(first)}) is after --end ({iso(last)}). Swap them.")
    return first, last


def find_substation(context: "Context", id: str) -> "Substation":
    from app.domain.substation_settings import check_id
    from app.services.network import substations

    try:
        return substations.get(context, parsed("substation", check_id, id))
    except UnknownSubstation:
        known = ", ".join(substation.id for substation in substations.page(context, limit=10))
        remedy = f"Use one that exists, such as {known}" if known else "Create it with `feedercast import`"
        raise UnknownSubstation(f"There is no substation '{id}' in {context.database}. {remedy}.") from None
