"""This machine's cache of fitted models. SQL holds the originals, so no fault here is fatal."""

import hashlib
import logging
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

log = logging.getLogger(__name__)

FILES_KEPT = 3
"""The number of model files cached for each substation. Older models are read from the database when needed."""


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class ModelFiles:
    folder: Path

    def read(self, substation_id: str, model_id: str, expected_checksum: str) -> bytes | None:
        """Returns the file's content, or None if the file is missing or damaged."""
        try:
            content = (self.folder / substation_id / f"{model_id}.npz").read_bytes()
        except OSError:
            return None
        return content if checksum(content) == expected_checksum else None

    def write(self, substation_id: str, model_id: str, content: bytes) -> None:
        folder = self.folder / substation_id
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.prune(substation_id, keep=FILES_KEPT - 1)
            partial = folder / f"{uuid.uuid4().hex}.npz.partial"
            partial.write_bytes(content)
            partial.replace(folder / f"{model_id}.npz")
        except OSError as error:
            log.warning("Cannot cache a model, so it will be read from the database: %s", error)

    def prune(self, substation_id: str, keep: int = 0) -> None:
        folder = self.folder / substation_id
        with suppress(OSError):
            ours = folder.glob("[0-9a-f]" * 32 + ".npz*")
            for file in sorted(ours, key=lambda file: file.stat().st_mtime, reverse=True)[keep:]:
                file.unlink()
            if not keep:
                folder.rmdir()
