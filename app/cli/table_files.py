"""The options with which a command writes its list or series as a CSV file or a workbook."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self

import typer

from app.cli.output import remark
from app.domain.errors import InvalidRequest
from app.writers.csv_file import csv_chunks
from app.writers.table import Row, Table

Format = Annotated[
    Literal["csv", "xlsx"] | None,
    typer.Option(help="Write CSV or a workbook, as the API does. Default: by the name of the file, if one is given."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", dir_okay=False, help="Write to this CSV or xlsx file.")]
Timezone = Annotated[
    Literal["UTC", "local"],
    typer.Option(case_sensitive=False, help="With local, a CSV or xlsx file has its times on the substation's clock."),
]


@dataclass(frozen=True)
class TableFile:
    is_workbook: bool
    path: Path | None
    """Without one, it goes to the standard output."""
    is_local: bool

    @classmethod
    def of(cls, format: Format, path: Output, timezone: Timezone = "UTC") -> Self:
        """Checks the options, before the work whose result would be lost."""
        is_workbook = format == "xlsx" if format else bool(path and path.suffix.lower() == ".xlsx")
        if is_workbook and path is None and sys.stdout.isatty():
            raise InvalidRequest("A workbook cannot be shown in a terminal. Name a file to write it to.")
        if path and not path.parent.is_dir():
            raise InvalidRequest(
                f"{path} cannot be written, because there is no folder {path.parent}. Create it first."
            )
        return cls(is_workbook, path, timezone == "local")

    @classmethod
    def asked_for(
        cls, format: Format, path: Output, timezone: Timezone = "UTC", *, as_json: bool = False
    ) -> Self | None:
        """Returns None if the command is to print as usual."""
        if as_json and (format or path):
            raise InvalidRequest("--json cannot be combined with --format or --output. Leave one out.")
        if timezone == "local" and not (format or path):
            raise InvalidRequest("--timezone local is for CSV and xlsx. Add --format or --output.")
        return cls.of(format, path, timezone) if format or path else None

    def write(self, table: Table, zone_of: Callable[[Row], str] | None = None) -> None:
        """The file is opened only when its content is complete, so a refusal leaves an earlier one as it was."""
        from app.writers.xlsx_file import workbook

        table = replace(table, zone_of=zone_of if self.is_local else None)
        content = workbook(table) if self.is_workbook else b"".join(csv_chunks(table))
        if self.path is None:
            sys.stdout.buffer.write(content)
            return
        try:
            self.path.write_bytes(content)
        except OSError as error:
            raise InvalidRequest(f"{self.path} cannot be written: {error.strerror}. Name another file.") from None
        remark(f"Wrote {self.path}.")
