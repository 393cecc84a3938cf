"""Knows whether the database takes writes. It keeps that in memory, because a full database could not record it."""

import logging
import os
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

import sqlalchemy as sa

from app.domain.errors import CannotStore, Unavailable
from app.store.tables import trial_writes

log = logging.getLogger(__name__)

TRIAL_SECONDS = 1.0
"""A process makes a trial write at most this often, however often it is asked about the database."""

RECOVERY_BYTES = 256_000
"""A fault has ended when this much can be written. On a full disk, a few bytes often still fit into a gap."""


class WriteHealth:
    def __init__(self, write: Callable[[], AbstractContextManager[sa.Connection]]) -> None:
        """`write` opens a transaction that does not wait for other writers, and that calls `note` if it fails."""
        self._write, self._trying = write, threading.Lock()
        self._fault: str | None = None
        self._tried_at = -TRIAL_SECONDS

    def note(self, fault: CannotStore, cause: object) -> None:
        """Records a failed write. A fault is logged once, and not for each write that it stops."""
        if str(fault) != self._fault:
            log.error("%s", fault, extra={"fields": {"cause": str(cause)}})
        self._fault = str(fault)

    def check(self) -> str | None:
        """Tries a write, and returns the cause and the remedy if nothing can be stored."""
        with self._trying:
            if time.monotonic() - self._tried_at >= TRIAL_SECONDS:
                with suppress(Unavailable):  # a database that is busy or out of reach leaves the last verdict standing
                    self._try()
                self._tried_at = time.monotonic()
            return self._fault

    def known_fault(self) -> str | None:
        """Returns the same as `check`, but costs nothing as long as no write has failed."""
        return self._fault and self.check()

    def _try(self) -> None:
        id, content = uuid.uuid4().hex, os.urandom(RECOVERY_BYTES if self._fault else 1)  # random bytes do not shrink
        with self._write() as connection:
            connection.execute(sa.insert(trial_writes).values(id=id, content=content))
            connection.execute(sa.delete(trial_writes).where(trial_writes.c.id == id))
        if self._fault and len(content) == RECOVERY_BYTES:
            self._fault = None
            log.info("The database takes writes again")
