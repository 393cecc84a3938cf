"""This machine's cache of fitted models. SQL holds the originals, so no fault here is fatal."""

import hashlib
import logging
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

FILES_KEPT = 3
"""The number of model files cached for each substation. Older models are read from the database when needed."""

SLACK = 0.1
"""The folder's size is checked each time that a process has added this share of its cap, since that lists all files."""

OURS = "[0-9a-f]" * 32 + ".npz*"
"""Only files whose names match this are ever deleted."""


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class ModelFiles:
    def __init__(self, folder: Path, most_bytes: int) -> None:
        self.folder, self._most_bytes = folder, most_bytes
        self._unchecked_bytes = most_bytes  # the first write checks what earlier processes have left

    def read(self, substation_id: str, model_id: str, expected_checksum: str) -> bytes | None:
        """Returns the file's content, or None if the file is missing or damaged."""
        try:
            content = (self.folder / substation_id / f"{model_id}.npz").read_bytes()
        except OSError:
            return None
        return content if checksum(content) == expected_checksum else None

    def write(self, substation_id: str, model_id: str, content: bytes) -> None:
        folder = self.folder / substation_id
        partial = folder / f"{uuid.uuid4().hex}.npz.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.prune(substation_id, keep=FILES_KEPT - 1)
            partial.write_bytes(content)
            partial.replace(folder / f"{model_id}.npz")
        except OSError as error:
            log.warning("Cannot cache a model, so it will be read from the database: %s", error)
            with suppress(OSError):
                partial.unlink()
        self._unchecked_bytes += len(content)
        if self._unchecked_bytes > SLACK * self._most_bytes:
            self._unchecked_bytes = 0
            self._keep_within_cap()

    def prune(self, substation_id: str, keep: int = 0) -> None:
        folder = self.folder / substation_id
        with suppress(OSError):
            for file in _newest_first(folder.glob(OURS))[keep:]:
                file.unlink()
            if not keep:
                folder.rmdir()

    def _keep_within_cap(self) -> None:
        room = (1 - SLACK) * self._most_bytes
        with suppress(OSError):  # another process is doing the same
            for file in _newest_first(self.folder.glob(f"*/{OURS}")):
                if (room := room - file.stat().st_size) < 0:
                    file.unlink()


def _newest_first(files: Iterable[Path]) -> list[Path]:
    return sorted(files, key=lambda file: file.stat().st_mtime, reverse=True)
