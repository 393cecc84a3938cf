"""The settings, database, model cache, weather source and clock that every service works with."""

from dataclasses import dataclass, field
from typing import Self

from threadpoolctl import threadpool_limits

from app.domain.time import Clock, system_clock
from app.forecasting.evaluation.comparison import Comparison
from app.forecasting.forecast import Forecast
from app.readers.limits import MEGABYTE
from app.settings import Settings
from app.store.caches.model_cache import ModelCache
from app.store.caches.model_files import ModelFiles
from app.store.caches.recent import Recent
from app.store.caches.unstored import Unstored
from app.store.connection.database import Database
from app.weather.open_meteo import OpenMeteo

RECENT_PLANS = 1024
"""At about 10 kB each, these spare a model run for most of the substations that are asked for at another step."""

RECENT_SCORES = 20_000
"""At under 1 kB each, these let the pages and the download of a large fleet's accuracy share one scoring."""


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    models: ModelCache
    open_meteo: OpenMeteo
    clock: Clock
    plans: Recent[Forecast] = field(default_factory=lambda: Recent(RECENT_PLANS))
    """Hourly forecasts that are not stored, kept for their updates within the hour."""
    scores: Recent[Comparison] = field(default_factory=lambda: Recent(RECENT_SCORES))
    unstored: dict[int, Unstored] = field(default_factory=dict)
    """The newest forecast of each substation, by its key, for as long as that cannot be stored."""

    @classmethod
    def open(cls, settings: Settings, clock: Clock = system_clock) -> Self:
        threadpool_limits(1)  # work runs side by side in processes, and BLAS threads would only fight over the cores
        database = Database(settings.database_url.get_secret_value())
        files = ModelFiles(settings.models_dir, settings.max_model_cache_mb * MEGABYTE)
        return cls(settings, database, ModelCache(files), OpenMeteo(settings), clock)
