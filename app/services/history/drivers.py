"""Lists a substation's drivers, and reads their values back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from app.domain.driver import HISTORY
from app.domain.errors import UnknownDriver
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant
from app.services.context import Context
from app.store import drivers, models

Status = Literal["used", "useless", "not_learnt"]

WINDOW = 90 * DAY
"""Long ranges are read in parts of this length, which bounds memory use and the length of each transaction."""


@dataclass(frozen=True)
class DriverSummary:
    name: str
    start: Instant
    end: Instant
    status: Status


@dataclass(frozen=True)
class DriverValue:
    time: Instant
    issued_at: Instant | None
    seconds: int
    value: float

    @property
    def place(self) -> tuple[Instant, Instant]:
        return self.time, self.issued_at or HISTORY


def find(connection: sa.Connection, substation: Substation, name: str) -> drivers.Driver:
    if driver := drivers.of_substation(connection, substation.key).get(name):
        return driver
    raise UnknownDriver(
        f"'{substation.id}' has no driver {name!r}. GET /v1/substations/{substation.id}/drivers lists them."
    )


def summaries(context: Context, substation: Substation) -> list[DriverSummary]:
    with context.database.read() as connection:
        model = models.newest(connection, substation.key, "load")
        verdicts = model.hyperparameters.get("drivers", {}) if model else {}
        statuses: dict[str, Status] = {name: status for status, names in verdicts.items() for name in names}
        return [
            DriverSummary(name, *extent, statuses.get(name, "not_learnt"))
            for name, driver in drivers.of_substation(connection, substation.key).items()
            if (extent := drivers.extent(connection, driver.key))
        ]


def values(
    context: Context, substation: Substation, name: str, start: Instant, end: Instant, *, raw: bool
) -> Iterator[DriverValue]:
    """Returns the newest values in time order, or with `raw` every version. An unknown name is refused at once."""
    with context.database.read() as connection:
        key = find(connection, substation, name).key
        first, last = drivers.extent(connection, key) or (start, start)
    return _values(context, key, max(start, first), min(end, last), raw=raw)


def _values(context: Context, key: int, start: Instant, end: Instant, *, raw: bool) -> Iterator[DriverValue]:
    for first in range(start, end, WINDOW):
        stop = min(first + WINDOW, end)
        with context.database.read() as connection:
            found = drivers.between(connection, key, first - HOUR, stop + HOUR)
        found = found if raw else found.newest()
        found = found[(found.time >= first) & (found.time < stop)]
        columns = (each.tolist() for each in (found.time, found.issued_at, found.seconds, found.value))
        for time, issued_at, seconds, value in zip(*columns, strict=True):
            yield DriverValue(time, None if issued_at == HISTORY else issued_at, seconds, value)
