"""Checks the keys of all waiting requests with a single database query.

Each request is answered by a query that began after the request arrived, so a revoked key is never accepted. The cost
per request falls as requests arrive faster.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from app.services.context import Context
from app.services.network import keys


@dataclass
class _Batch:
    hashes: set[str] = field(default_factory=set)
    ids: set[str] = field(default_factory=set)
    waiting: list[asyncio.Future[keys.KeyCheck]] = field(default_factory=list)


class KeyChecker:
    def __init__(self, context: Context) -> None:
        self.locked = context.settings.api_key is not None
        self._context, self._next = context, _Batch()
        self._asking: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1)  # the routes' threads may all be waiting to write

    def ask(self, hash: str | None, substation_id: str | None) -> asyncio.Future[keys.KeyCheck]:
        loop, batch = asyncio.get_running_loop(), self._next
        batch.hashes.update(filter(None, [hash]))
        batch.ids.update(filter(None, [substation_id]))
        batch.waiting.append(loop.create_future())
        if self._asking is None or self._asking.done():
            self._asking = loop.create_task(self._answer_all())
        return batch.waiting[-1]

    async def _answer_all(self) -> None:
        while self._next.waiting:
            batch, self._next = self._next, _Batch()
            query = partial(keys.check, self._context, batch.hashes, batch.ids, locked=self.locked)
            try:
                found = await asyncio.get_running_loop().run_in_executor(self._thread, query)
            except Exception as error:
                for future in batch.waiting:
                    if not future.cancelled():
                        future.set_exception(error)
            else:
                self.locked = found.locked
                for future in batch.waiting:
                    if not future.cancelled():
                        future.set_result(found)
