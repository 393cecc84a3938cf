"""Finds the row of a sheet that names its columns, and says which setting each column holds."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from itertools import islice

from app.domain.errors import MOST_CHOICES, Ambiguous, InvalidRequest
from app.domain.substation_settings import READ_ONLY
from app.readers import limits
from app.readers.formats.sheet import HEAD_ROWS, Row, Sheet
from app.readers.substations.rows import COLUMNS


def _bare(heading: str) -> str:
    """Leaves only the letters and digits, so that `Time zone` is `timezone`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading[: limits.LONGEST_CELL]).casefold())


_NAMES = {_bare(name): name for name in (*COLUMNS, *READ_ONLY)} | {"substationid": "id"}


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    number: int
    """The number of its row, from 1."""
    headings: Row

    @classmethod
    def of(cls, sheet: Sheet) -> "Header | None":
        """Takes the first row with `id` and a setting, or else the first with `id` alone."""
        rows = enumerate(islice(sheet.rows(), HEAD_ROWS), 1)
        headers = [cls(sheet, number, [cell.strip() for cell in row]) for number, row in rows if "id" in _names(row)]
        return next((each for each in headers if each.known > 1), next(iter(headers), None))

    @property
    def known(self) -> int:
        return sum(name is not None for name in _names(self.headings))

    def is_repeated_by(self, row: Row) -> bool:
        return [cell.strip() for cell in row if cell.strip()] == list(filter(None, self.headings))

    def columns(self, ignore: str | None) -> dict[str, int]:
        """Returns the index of the id's column and of each setting's. Any other column must be named in `ignore`."""
        ignored, columns, unknown = set(map(_bare, (ignore or "").split(","))), {}, []
        for index, (heading, name) in enumerate(zip(self.headings, _names(self.headings), strict=True)):
            if name != "id" and (not heading or name in READ_ONLY or (ignore and _bare(heading) in ignored)):
                continue
            if name is None:
                unknown.append(heading)
            elif name in columns:
                raise InvalidRequest(f"Row {self.number} has two columns for {name}. Remove one of them.")
            else:
                columns[name] = index
        if unknown:
            raise self._refusal_of(unknown[:MOST_CHOICES], ignore)
        return columns

    def _refusal_of(self, unknown: list[str], ignore: str | None) -> "UnknownColumns":
        to_ignore = ",".join([*filter(None, [ignore]), *(each.replace(",", " ")[:60] for each in unknown)])
        message = (
            f"Row {self.number} has {'columns that are' if unknown[1:] else 'a column that is'} no setting: "
            f"{', '.join(map(_with_a_guess, unknown))}. Correct the spelling, or set ignore to the columns to leave "
            f"out. The columns may be {', '.join(COLUMNS)}."
        )
        return UnknownColumns(message, "ignore", [to_ignore])


class UnknownColumns(Ambiguous):
    code, title = InvalidRequest.code, InvalidRequest.title


def _names(row: Row) -> list[str | None]:
    return [_NAMES.get(_bare(cell)) if cell else None for cell in row]


def _with_a_guess(heading: str) -> str:
    close = difflib.get_close_matches(_bare(heading), list(map(_bare, COLUMNS)), n=1, cutoff=0.75)
    return f"{heading!r:.60}" + (f" (did you mean {_NAMES[close[0]]}?)" if close else "")
