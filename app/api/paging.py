"""Splits lists into pages. A cursor identifies the last item sent, so new items do not shift later pages."""

import base64
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Query
from pydantic import Field

from app.domain.errors import InvalidRequest

Item = TypeVar("Item")
NextCursor = Annotated[
    str | None, Field(description="Send this value as `cursor` to get the next page. It is null on the last page.")
]


@dataclass(frozen=True)
class Paging:
    limit: int
    cursor: str | None

    def after_id(self) -> str:
        return self._place(r"[\w.-]{1,64}") or ""

    def after_numbers(self, count: int) -> tuple[int, ...] | None:
        place = self._place(" ".join([r"\d{1,15}"] * count))
        return tuple(map(int, place.split())) if place else None

    def cut_by_position(self, items: list[Item]) -> tuple[list[Item], str | None]:
        """Works like `cut`, but pages by position. Use it for rankings and short lists with no stable sort key."""
        (first,) = self.after_numbers(1) or (0,)
        page, cursor = self.cut(enumerate(items[first:], first + 1), lambda numbered: numbered[:1])
        return [item for _, item in page], cursor

    def _place(self, pattern: str) -> str | None:
        if not self.cursor:
            return None
        try:
            place = base64.urlsafe_b64decode(self.cursor + "==").decode("ascii")
        except ValueError:
            place = ""
        if not re.fullmatch(pattern, place):
            raise InvalidRequest("cursor: this route did not issue that cursor. Send a page's next_cursor unchanged.")
        return place

    def cut(
        self, items: Iterable[Item], place: Callable[[Item], tuple[int | str, ...]]
    ) -> tuple[list[Item], str | None]:
        """Returns a page and the next page's cursor. If more items exist, `items` must hold one more than the limit."""
        page = list(islice(items, self.limit + 1))
        if len(page) <= self.limit:
            return page, None
        text = " ".join(map(str, place(page[-2])))
        return page[:-1], base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def _paging(default: int, most: int) -> Any:
    async def paging(
        limit: Annotated[int, Query(ge=1, le=most, description="The maximum number of items on a page.")] = default,
        cursor: Annotated[
            str | None, Query(description="The `next_cursor` of the previous page. Omit it for the first page.")
        ] = None,
    ) -> Paging:
        return Paging(limit, cursor)

    return Depends(paging)


ListPaging = Annotated[Paging, _paging(100, 1000)]
SeriesPaging = Annotated[Paging, _paging(10_000, 100_000)]
