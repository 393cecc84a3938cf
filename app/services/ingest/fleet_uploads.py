"""Stores one upload of load for many substations. Each substation's readings are stored completely or not at all."""

from collections.abc import Callable
from functools import partial

from app.domain.access import Access
from app.domain.errors import InvalidReadings, InvalidRequest, Problem, Unavailable
from app.domain.substation_settings import check_id
from app.readers.json_readings import OWNER, looks_like_json, read_fleet_json
from app.readers.load import load_from_file, load_from_json
from app.readers.options import Defaults, LoadOptions
from app.readers.parsed import ParsedReadings
from app.readers.uploaded_file import UploadedFile
from app.services.context import Context
from app.services.ingest import uploads
from app.services.network import substations

Reader = Callable[[Defaults], ParsedReadings]


def store_load(
    context: Context, content: bytes, options: LoadOptions, access: Access
) -> dict[str, uploads.Receipt | Problem]:
    """Returns a receipt or a problem for each substation, in the order of their first readings."""
    readers, options = _readers(content, options)
    results: dict[str, uploads.Receipt | Problem] = {}
    for id, read in readers.items():
        try:
            access.check_substation(_checked(id))
            substation = substations.get(context, id)
            parsed = read(uploads.defaults_for(context, substation))
            results[id] = uploads.store(context, substation, parsed, [], dry_run=options.dry_run)[0]
        except Unavailable:
            raise
        except Problem as problem:
            results[id] = problem
    return results


def _readers(content: bytes, options: LoadOptions) -> tuple[dict[str, Reader], LoadOptions]:
    if looks_like_json(content):
        parsed, options = read_fleet_json(content, options)
        return {id: partial(_from_json, own, options) for id, own in parsed.items()}, options
    file = UploadedFile(content, options)
    groups = file.rows_by_substation(
        file.header.named(OWNER, "The file needs a column that names each row's substation")
    )
    return {id: partial(load_from_file, file, options, rows=rows) for id, rows in groups.items()}, options


def _from_json(parsed: ParsedReadings | InvalidReadings, options: LoadOptions, defaults: Defaults) -> ParsedReadings:
    if isinstance(parsed, InvalidReadings):
        raise parsed
    return load_from_json(parsed, options, defaults)


def _checked(id: str) -> str:
    try:
        return check_id(id)
    except ValueError as error:
        raise InvalidRequest(f"{OWNER}: {error}.") from None
