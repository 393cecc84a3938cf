"""The service's settings, which are read from environment variables that start with FEEDERCAST_."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, StringConstraints, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.domain.errors import Misconfigured

Url = Annotated[str, StringConstraints(pattern=r"^https?://[^\s?#]+$")]
Count = Annotated[int, Field(ge=1, le=10**9)]
CountOrOff = Annotated[Count | None, BeforeValidator(lambda value: None if value in ("off", "forever", "0") else value)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FEEDERCAST_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr = SecretStr("sqlite:///feedercast.db")
    models_dir: Path = Path("models_store")
    max_model_cache_mb: Count = 4000
    scheduler: Literal["on", "off"] = "on"
    api_key: SecretStr | None = None
    rate_limit: CountOrOff = None
    max_queued_jobs: Count | None = None
    log_level: Literal["info", "warning", "error"] = "info"
    keep_forecast_days: CountOrOff = 400
    keep_weather_version_days: CountOrOff = 7
    keep_job_days: CountOrOff = 30
    keep_models: Count = 5
    open_meteo_url: Url | None = None
    open_meteo_archive_url: Url | None = None
    open_meteo_key: SecretStr | None = None

    @field_validator("api_key")
    @classmethod
    def _fits_in_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key and not all("!" <= character <= "~" for character in key.get_secret_value()):
            raise ValueError(
                "the key is sent in an HTTP header, so use only ASCII letters, digits and punctuation, with no spaces"
            )
        return key

    def in_folder(self, folder: Path) -> Self:
        """Returns a copy of the settings that keeps all data in that folder, away from the configured database."""
        url = SecretStr(f"sqlite:///{folder / 'feedercast.db'}")
        return self.model_copy(update={"database_url": url, "models_dir": folder / "models"})


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"FEEDERCAST_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors())
        raise Misconfigured(" ".join(faults)) from None
