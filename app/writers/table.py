"""A list or series that is ready to be written in any format."""

import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

Row = Mapping[str, Any]
Cell = str | bool | int | float | date | datetime | None


@dataclass(frozen=True)
class Table:
    name: str
    """What it lists, such as `load`. It names the file and the workbook's sheet."""
    columns: Sequence[str]
    rows: Iterable[Row]
    """These are read once, as they are written. A column that a row lacks is left blank."""
    times: Collection[str] = ()
    """The columns that hold instants, in seconds or as ISO 8601 text."""
    zone_of: Callable[[Row], str] | None = None
    """Gives the time zone in which a row's times are written. Without it they are in UTC."""

    def cells(self) -> Iterator[list[Cell]]:
        kinds = [(name, name in self.times) for name in self.columns]
        for row in self.rows:
            zone = ZoneInfo(self.zone_of(row)) if self.zone_of and self.times else None
            yield [_time(row.get(name), zone) if is_time else _cell(row.get(name)) for name, is_time in kinds]


def _time(instant: int | str | None, zone: ZoneInfo | None) -> datetime | None:
    if isinstance(instant, str):
        return datetime.fromisoformat(instant).astimezone(zone or UTC)
    return None if instant is None else datetime.fromtimestamp(instant, zone or UTC)


def _cell(value: Any) -> Cell:
    """A list or a mapping becomes JSON in one cell."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    cell: Cell = value
    return cell
