"""Finds a fitted model in the nearest place: memory, then this machine's files, then SQL."""

import logging
from zipfile import BadZipFile

import sqlalchemy as sa

from app.forecasting.models import file_format
from app.forecasting.models.interface import Model
from app.store import models
from app.store.caches.model_files import ModelFiles, checksum
from app.store.caches.recent import Recent
from app.store.models import ModelRecord

log = logging.getLogger(__name__)

IN_MEMORY = 8
"""The number of models that each process keeps decoded. More would save file reads, but cost memory."""

UNREADABLE = ValueError, TypeError, LookupError, EOFError, BadZipFile
"""Decoding raises these for a model that was damaged before its checksum was taken, or whose kind is unknown."""


class ModelCache:
    def __init__(self, files: ModelFiles) -> None:
        self.files = files
        self._recent = Recent[Model](IN_MEMORY)

    def get(self, connection: sa.Connection, substation_id: str, record: ModelRecord) -> Model | None:
        """Returns the model, or None if even the copy in the database is missing or damaged."""
        if record.status == "damaged":
            return None
        model = self._recent.get(record.id) or self._read(connection, substation_id, record)
        if model:
            self._recent.put(record.id, model)
        return model

    def _read(self, connection: sa.Connection, substation_id: str, record: ModelRecord) -> Model | None:
        content = self.files.read(substation_id, record.id, record.checksum)
        if content is None:
            content = models.arrays(connection, record.id)
            if content is None or checksum(content) != record.checksum:
                log.error("Model %s of %s is damaged in the database", record.id, substation_id)
                return None
            self.files.write(substation_id, record.id, content)
        try:
            return file_format.decode(content)
        except UNREADABLE as error:
            log.error("Model %s of %s cannot be read: %r", record.id, substation_id, error)
            return None
