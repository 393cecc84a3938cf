"""Terminal output for the commands. Rich's markup is turned off, so that users' text is printed literally."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

Item = TypeVar("Item")

PROGRESS_LINE_SECONDS = 3
"""Without a terminal, progress is printed this often at most: quick work prints nothing, and logs stay short."""

out = Console(markup=False, highlight=False, emoji=False)
aside = Console(markup=False, highlight=False, emoji=False, stderr=True)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def say(text: str) -> None:
    out.print(_printable(text), soft_wrap=True)


def remark(text: str) -> None:
    aside.print(_printable(text), style="yellow", soft_wrap=True)


def complain(text: str) -> None:
    aside.print(_printable(f"Error: {text}"), style="red", soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(_printable(heading), justify="right" if position else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(_printable(str(cell)) for cell in row))
    table.width = out.measure(table, options=out.options.update_width(10_000)).maximum  # never truncate a number
    out.print(table, crop=False)


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work done. Without a terminal, it prints lines instead of a bar."""
    columns = TextColumn(doing, markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=aside, transient=True, disable=not aside.is_terminal) as progress:
        task, told = progress.add_task(doing, total=1), time.monotonic()

        def advance_to(share: float) -> None:
            nonlocal told
            progress.update(task, completed=share)
            if not aside.is_terminal and time.monotonic() - told > PROGRESS_LINE_SECONDS:
                aside.print(f"{doing}: {share:.0%}")
                told = time.monotonic()

        yield advance_to


def with_progress(items: Sequence[Item], doing: str) -> Iterator[Item]:
    with progress_bar(doing) as advance_to:
        for done, item in enumerate(items, 1):
            yield item
            advance_to(done / len(items))
