"""Tells the observations from each forecast in a weather file that was downloaded from this service."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from app.domain.arrays import Integers
from app.domain.errors import InvalidReadings
from app.domain.time import Instant, parse_instant
from app.readers import limits
from app.readers.uploaded_file import UploadedFile

MARKS = ("kind", "issued_at", "source")
"""A download has these columns. A workbook in local time also has OFFSET."""
OFFSET = "issued_at_utc_offset"

MOST_ISSUES = 2500
"""Each is stored by itself within one transaction, so this bounds the time. It is over 100 days of hourly issues."""


@dataclass(frozen=True)
class Issue:
    is_forecast: bool
    issued_at: Instant | None
    rows: Integers


def issues_in(file: UploadedFile, rows: Integers | None) -> list[Issue]:
    """Returns nothing for any other file. The user's own observations come last, so that they prevail."""
    named = {column.name: column for column in file.header.columns}
    if not named.keys() >= set(MARKS):
        return []
    columns = [named[name] for name in (*MARKS, OFFSET) if name in named]
    marks = list(zip(*(file.cells(column, columns).tolist() for column in columns), strict=True))
    groups = defaultdict(list)
    for row in range(len(marks)) if rows is None else rows.tolist():
        groups[marks[row]].append(row)
    if not {kind for kind, *_ in groups} <= {"observed", "forecast"}:
        return []
    limits.check(len(groups), MOST_ISSUES, "issues of weather forecasts")
    issues = []
    for mark in sorted(groups, key=lambda mark: (mark[0] == "observed", mark[2] == "upload")):
        (kind, issued, _, *offset), alike = mark, np.array(groups[mark])
        try:
            issued_at = _instant(issued, *offset) if issued and kind == "forecast" else None
        except ValueError:
            raise InvalidReadings(
                f"Row {file.row_numbers(alike)[0]}: issued_at is {issued!r:.60}. Write it like 2026-06-01T10:00:00Z."
            ) from None
        issues.append(Issue(kind == "forecast", issued_at, alike))
    return issues


def _instant(text: str, offset: str = "Z") -> Instant:
    moment = datetime.fromisoformat(text)
    return parse_instant(moment.isoformat() + ("" if moment.tzinfo else offset))
