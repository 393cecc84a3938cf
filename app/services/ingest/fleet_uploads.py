"""One upload for many substations: whole or nothing for each."""

from collections.abc import Callable
from functools import partial

from app.domain.access import Access
from app.domain.errors import InvalidReadings, InvalidRequest, Problem, Unavailable
from app.domain.substation import check_id
from app.readers.json_readings import OWNER, looks_like_json, read_fleet_json
from app.readers.load import load_of, load_of_json
from app.readers.options import Defaults, LoadOptions
from app.readers.parsed import Table
from app.readers.uploaded_file import Document
from app.services.context import Context
from app.services.ingest import uploads
from app.services.network import substations

Reader = Callable[[Defaults], Table]


def store_load(
    context: Context, content: bytes, options: LoadOptions, access: Access
) -> dict[str, uploads.Receipt | Problem]:
    """By substation, in the order of their first readings."""
    readers, options = _readers(content, options)
    results: dict[str, uploads.Receipt | Problem] = {}
    for id, read in readers.items():
        try:
            access.check_substation(_checked(id))
            substation = substations.get(context, id)
            table = read(uploads.defaults_for(context, substation))
            results[id] = uploads.store(context, substation, table, [], dry_run=options.dry_run)[0]
        except Unavailable:
            raise
        except Problem as problem:
            results[id] = problem
    return results


def _readers(content: bytes, options: LoadOptions) -> tuple[dict[str, Reader], LoadOptions]:
    if looks_like_json(content):
        tables, options = read_fleet_json(content, options)
        return {id: partial(_from_json, table, options) for id, table in tables.items()}, options
    document = Document(content, options)
    groups = document.groups(document.layout.named(OWNER, "The file needs a column of substations"))
    return {id: partial(load_of, document, options, rows=rows) for id, rows in groups.items()}, options


def _from_json(table: Table | InvalidReadings, options: LoadOptions, defaults: Defaults) -> Table:
    if isinstance(table, InvalidReadings):
        raise table
    return load_of_json(table, options, defaults)


def _checked(id: str) -> str:
    try:
        return check_id(id)
    except ValueError as error:
        raise InvalidRequest(f"{OWNER}: {error}.") from None
