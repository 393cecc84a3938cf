"""Reads a list of substations from JSON."""

import json
from typing import Any

from app.domain.errors import InvalidRequest
from app.domain.substation_settings import READ_ONLY
from app.readers import limits
from app.readers.formats.large_json import LARGEST_UNCHECKED
from app.readers.substations.rows import MOST_SUBSTATIONS, SettingsRow, SubstationList

SHAPE = 'Send {"substations": [{"id": "town", "timezone": "Europe/London", "unit": "MW"}]}.'


def list_in_json(content: bytes) -> SubstationList:
    limits.check(len(content), LARGEST_UNCHECKED, "bytes of JSON")
    try:
        body = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InvalidRequest(f"The body is not valid JSON: {error}. {SHAPE}") from None
    if not isinstance(body, dict) or not isinstance(items := body.get("substations"), list):
        raise InvalidRequest(f"The body needs a list named 'substations'. {SHAPE}")
    for name in sorted(body.keys() - {"substations", "next_cursor"}):  # a page of the list may be sent back
        raise InvalidRequest(f"{name!r:.60} is an unknown field. Options such as dry_run go in the query. {SHAPE}")
    limits.check(len(items), MOST_SUBSTATIONS, "substations")
    return SubstationList([_row(number, item) for number, item in enumerate(items, 1)])


def _row(number: int, item: Any) -> SettingsRow:
    if not isinstance(item, dict):
        return SettingsRow(number, None, {}, (f"This is not a substation. {SHAPE}",))
    settings = {name: value for name, value in item.items() if name not in READ_ONLY}
    if not isinstance(id := item.get("id"), str | None):
        return SettingsRow(number, None, settings, ("id: this must be text. Put it in quotes.",))
    return SettingsRow(number, id, settings)
