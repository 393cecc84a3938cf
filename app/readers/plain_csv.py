"""A CSV file that is headed with the API's own field names."""

import csv
import io
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.errors import InvalidReadings, Notice
from app.domain.time import Instant, parse_instant
from app.readers.table import Table

MISSING = ("", "null", "nan", "n/a")


def header_of(content: bytes) -> list[str]:
    return [name.strip(' "').lower() for name in _text(content[:65536]).partition("\n")[0].strip().split(",")]


def read_csv(content: bytes, fields: tuple[str, ...], timezone: str) -> Table:
    header = header_of(content)
    present = {name: header.index(name) for name in fields if name in header}
    if "timestamp" not in header or not present:
        raise InvalidReadings(
            f"The first line is {','.join(header)!r:.200}. Head the file with timestamp and {' or '.join(fields)}, "
            "separated by commas."
        )
    at, zone = header.index("timestamp"), ZoneInfo(timezone)
    reader = csv.reader(io.StringIO(_text(content), newline=""))
    rows, skipped, previous = [], [], 0
    try:
        next(reader)
        for cells in filter(any, reader):
            if len(cells) != len(header):
                raise ValueError(
                    f"it has {len(cells)} cells, and the header {len(header)}. Write decimals with a point"
                )
            if (instant := _instant(cells[at].strip(), zone, previous)) is None:
                skipped.append(cells[at])
                continue
            values = [_number(name, cells[present[name]]) if name in present else np.nan for name in fields]
            rows.append((reader.line_num, previous := instant, *values))
    except (ValueError, csv.Error) as error:
        raise InvalidReadings(f"Row {reader.line_num}: {error}.") from None
    if not rows:
        raise InvalidReadings("The file has a header and no rows. Send one with readings.")
    table = np.array(rows)
    row, time = table[:, :2].astype(np.int64).T
    left_out = Notice("nonexistent_time", f"Left out, as {timezone} has no such time: {', '.join(skipped[:5])}.")
    return Table(time, fields, table[:, 2:], row, "Row {}".format, (left_out,) if skipped else ())


def _text(content: bytes) -> str:
    return content.decode("utf-8-sig", errors="replace")


def _instant(text: str, zone: ZoneInfo, previous: Instant) -> Instant | None:
    """None for a local time that the clocks skip. One that they repeat is the second where the first has passed."""
    try:
        return parse_instant(text)
    except ValueError as error:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise error from None
    first, second = (parse_instant(moment.replace(tzinfo=moment.tzinfo or zone, fold=k).isoformat()) for k in (0, 1))
    return None if first > second else second if first <= previous < second else first


def _number(name: str, text: str) -> float:
    if text.strip().lower() in MISSING:
        return np.nan
    try:
        if np.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{name} is {text!r:.60}, not a finite number. Leave the cell empty for a missing value")
