"""The settings, database, model cache, weather source and clock that every service works with."""

from dataclasses import dataclass
from typing import Self

from threadpoolctl import threadpool_limits

from app.domain.time import Clock, system_clock
from app.settings import Settings
from app.store.database import Database
from app.store.model_cache import ModelCache
from app.store.model_files import ModelFiles
from app.weather.open_meteo import OpenMeteo


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    models: ModelCache
    open_meteo: OpenMeteo
    clock: Clock

    @classmethod
    def open(cls, settings: Settings, clock: Clock = system_clock) -> Self:
        threadpool_limits(1)  # work runs side by side in processes, and BLAS threads would only fight over the cores
        database = Database(settings.database_url.get_secret_value())
        return cls(settings, database, ModelCache(ModelFiles(settings.models_dir)), OpenMeteo(settings), clock)
