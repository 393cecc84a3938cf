"""A substation: what its users set, and what the service tracks about it."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, JsonValue, StringConstraints, model_validator

from app.domain.time import DAY, Instant, parse_timezone

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

Unit = Literal["kW", "MW", "kVA", "MVA", "A"]
Text = Annotated[str, StringConstraints(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Timezone = Annotated[Text, AfterValidator(parse_timezone)]
Options = dict[str, JsonValue]


def check_id(id: str) -> str:
    if not re.fullmatch(ID_PATTERN, id):
        raise ValueError(
            f"{id!r:.80} is no id: use 1 to 64 letters, digits, '.', '_' or '-', the first a letter or digit"
        )
    return id


class SubstationSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    timezone: Timezone = Field(description="IANA name of the substation's clock.")
    unit: Unit = Field(description="Of its load, forecasts and limits.")
    name: Text | None = None
    country: Text | None = Field(None, description="ISO 3166 code. It sets the public holidays and the weekend.")
    subdivision: Text | None = Field(None, description="State or region, for its own holidays.")
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    model: Text = Field("gp", description="One of `GET /v1/models`.")
    model_options: Options = {}
    peak_model: Text = Field("gp", description="The model for daily peaks: any of `GET /v1/models`.")
    peak_model_options: Options = {}
    upper_limit: float | None = Field(None, description="The load not to pass.")
    lower_limit: float | None = Field(None, description="The load not to fall below: negative for backfeed.")
    limit_tolerance: float = Field(0, ge=0, le=1, description="A share of the limit's size, added beyond it.")
    interval_minutes: int | None = Field(None, ge=1, le=60, description="The meter's step. Inferred if not set.")
    reading_delay_minutes: int = Field(
        60, ge=0, le=14 * 24 * 60, description="How late readings may be before forecasts warn of `stale_load`."
    )
    weather_source: Literal["open-meteo"] | None = Field(
        None, description="Fetch its weather, which sends its rough coordinates out. Default: weather is posted."
    )

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give latitude and longitude together, or neither")
        if self.weather_source and self.latitude is None:
            raise ValueError("a weather_source needs coordinates: set latitude and longitude too")
        if self.subdivision and not self.country:
            raise ValueError("a subdivision needs a country: set country too")
        if self.upper_limit is not None and self.lower_limit is not None and self.lower_limit >= self.upper_limit:
            raise ValueError("lower_limit must be below upper_limit: swap or correct them")
        return self

    @property
    def upper_bound(self) -> float | None:
        """The limit with its tolerance."""
        return self.upper_limit and self.upper_limit + self.limit_tolerance * abs(self.upper_limit)

    @property
    def lower_bound(self) -> float | None:
        return self.lower_limit and self.lower_limit - self.limit_tolerance * abs(self.lower_limit)


@dataclass(frozen=True)
class Substation:
    key: int
    """Never used twice, so work on a deleted substation cannot land on a new one with the same id."""
    id: str
    settings: SubstationSettings
    load_start: Instant | None
    load_end: Instant | None
    inputs_version: int
    """Rises whenever anything changes that a forecast depends on."""
    issued_origin: Instant
    issued_version: int
    """The inputs that the newest stored forecast, from `issued_origin`, was made from."""
    hours_until_training: float
    """Counts down as history arrives or changes. At zero a training is due, without waiting for the night."""
    trainings: int
    """How many trainings on the whole history have ended, well or badly."""
    trained_at: Instant | None
    """When the last of them began."""
    training_error: str | None
    weather_fetched_at: Instant | None
    weather_from: Instant | None
    weather_until: Instant | None
    """The span that the weather source's archive has been asked for."""
    weather_error: str | None
    weather_failures: int
    """In a row."""
    weather_retry_at: Instant

    @property
    def timezone(self) -> str:
        return self.settings.timezone

    @property
    def has_a_day_of_load(self) -> bool:
        return (self.load_end or 0) - (self.load_start or 0) >= DAY

    @property
    def has_unlearnt_history(self) -> bool:
        """Whether enough has changed to train at once, and not wait for the night."""
        return self.has_a_day_of_load and self.hours_until_training <= 1e-6  # minutes do not sum to hours exactly

    def matches(self, search: str) -> bool:
        return any(search.strip().casefold() in text.casefold() for text in (self.id, self.settings.name or ""))

    def is_issued(self, origin: Instant) -> bool:
        """Whether the stored forecast from that origin has seen all the inputs."""
        return (self.issued_origin, self.issued_version) == (origin, self.inputs_version)
