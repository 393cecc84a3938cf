"""What users set for a substation, and what counts as a valid id, name or unit."""

import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    StringConstraints,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from app.domain.access import Among, reaches
from app.domain.limits import MONTHS, Limits, SeasonalLimit, check_seasons
from app.domain.readings import ReadingsKind
from app.domain.time import (
    Instant,
    IntervalMinutes,
    local_time,
    parse_timezone,
)

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

Unit = Literal["kW", "MW", "kVA", "MVA", "A"]
Text = Annotated[str, StringConstraints(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Timezone = Annotated[Text, AfterValidator(parse_timezone)]
Options = dict[str, JsonValue]


def check_id(id: str) -> str:
    if not re.fullmatch(ID_PATTERN, id):
        raise ValueError(
            f"{id!r:.80} is not a valid id: use 1 to 64 letters, digits, '.', '_' or '-', starting with a letter or "
            "digit"
        )
    return id


SubstationId = Annotated[str, AfterValidator(check_id), WithJsonSchema({"type": "string", "pattern": ID_PATTERN})]

MOST_MEMBERS = 10_000

_UNITS = {"kW": ("W", 1e3), "MW": ("W", 1e6), "kVA": ("VA", 1e3), "MVA": ("VA", 1e6), "A": ("A", 1.0)}


def unit_factor(unit: Unit, into: Unit) -> float | None:
    """Returns what converts a load to another unit, or None if that would take a voltage or a power factor."""
    (quantity, size), (other_quantity, other_size) = _UNITS[unit], _UNITS[into]
    return size / other_size if quantity == other_quantity else None


class SubstationSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    timezone: Timezone = Field(description="The time zone of the substation, as an IANA name such as `Europe/London`.")
    unit: Unit = Field(description="The unit of the substation's load, forecasts and limits.")
    name: Text | None = Field(default=None, description="A name to show to people instead of the id.")
    country: Text | None = Field(
        None,
        description=(
            "The ISO 3166 code of the country, such as `GB`. It determines the public holidays and the weekend."
        ),
    )
    subdivision: Text | None = Field(
        None, description="The code of the state or region, which adds its regional holidays."
    )
    latitude: float | None = Field(
        None, ge=-90, le=90, description="The latitude in degrees north. Give it together with `longitude`."
    )
    longitude: float | None = Field(
        None, ge=-180, le=180, description="The longitude in degrees east. Give it together with `latitude`."
    )
    elevation: float | None = Field(
        None,
        ge=-500,
        le=9000,
        description="The height above sea level in metres. The `weather_source` corrects its temperatures to it.",
    )
    model: Text = Field("gp", description="The model that forecasts hourly load. `GET /v1/models` lists the choices.")
    model_options: Options = Field(
        default={}, description="The options of `model`. `GET /v1/models` lists the options of each model."
    )
    peak_model: Text = Field(
        "gp", description="The model that forecasts daily peaks. `GET /v1/models` lists the choices."
    )
    peak_model_options: Options = Field(default={}, description="The options of `peak_model`.")
    upper_limit: float | None = Field(
        None,
        description="The load not to exceed. An alert is raised when a reading exceeds it, or the forecast may.",
    )
    lower_limit: float | None = Field(
        None, description="The load should not fall below this value. Use a negative value to limit backfeed."
    )
    seasonal_limits: list[SeasonalLimit] = Field(
        default=[],
        description=(
            "Limits that take the place of `upper_limit` and `lower_limit` in some months, such as a transformer's "
            "lower rating in summer."
        ),
    )
    limit_tolerance: float = Field(
        0,
        ge=0,
        le=1,
        description="How far the load may go beyond a limit, as a share of that limit. For example, 0.05 allows 5%.",
    )
    interval_minutes: int | None = Field(
        None,
        ge=1,
        le=60,
        description=(
            "The number of minutes that each meter reading covers. If it is not set, it is inferred from the readings."
        ),
    )
    readings: ReadingsKind | None = Field(
        default=None,
        description=(
            "What the meter sends: `means` over intervals, `samples` that each hold until the next, or a `cumulative` "
            "counter. If it is not set, readings are means, or samples where their times fit no regular grid."
        ),
    )
    forecast_interval_minutes: IntervalMinutes = Field(
        60,
        description=(
            "The step, in minutes, at which forecasts are issued without being asked for, stored, scored and compared "
            "with the limits. The readings must be at least that frequent. Hourly forecasts are stored as well."
        ),
    )
    reading_delay_minutes: int = Field(
        60,
        ge=0,
        le=14 * 24 * 60,
        description="How many minutes late the readings may be before forecasts get the warning `stale_load`.",
    )
    weather_source: Literal["open-meteo"] | None = Field(
        None,
        description=(
            "The service to fetch weather from. It receives the substation's approximate coordinates. If this is not "
            "set, only the weather that you upload is used."
        ),
    )
    same_weather_as: SubstationId | None = Field(
        default=None,
        description=(
            "The id of a substation whose weather this one uses, so that it is sent only once. A key that does not "
            "reach that substation sees null here, and sending null back keeps the setting."
        ),
    )
    members: list[SubstationId] = Field(
        default=[],
        max_length=MOST_MEMBERS,
        description=(
            "The ids of the substations, or other groups, that make this one a group. A group's load is the sum of "
            "theirs, in its own unit, and it takes no load itself."
        ),
    )

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.weather_source and self.same_weather_as:
            raise ValueError("a substation has either a weather_source or same_weather_as: leave one out")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give latitude and longitude together, or neither")
        if self.weather_source and self.latitude is None:
            raise ValueError("a weather_source needs coordinates: set latitude and longitude too")
        if self.subdivision and not self.country:
            raise ValueError("a subdivision needs a country: set country too")
        if not self.usual_limits.leave_room:
            raise ValueError("lower_limit must be below upper_limit: swap or correct them")
        return self

    @field_validator("seasonal_limits")
    @classmethod
    def _seasons_agree(cls, seasons: list[SeasonalLimit], earlier: ValidationInfo) -> list[SeasonalLimit]:
        check_seasons(seasons, Limits(earlier.data.get("upper_limit"), earlier.data.get("lower_limit"), 0))
        return seasons

    def seen_by(self, among: Among) -> Self:
        """Returns the settings as a key that reaches only those substations may see them."""
        is_hidden = self.same_weather_as and not reaches(among, self.same_weather_as)
        return self.model_copy(update={"same_weather_as": None}) if is_hidden else self

    @property
    def usual_limits(self) -> Limits:
        """The limits in the months that have no seasonal ones."""
        return Limits(self.upper_limit, self.lower_limit, self.limit_tolerance)

    def limits_in(self, month: int) -> Limits:
        season = next((each for each in self.seasonal_limits if month in each["months"]), None)
        return self.usual_limits.in_season(season) if season else self.usual_limits

    def limits_at(self, time: Instant) -> Limits:
        return self.limits_in(local_time(time, self.timezone).month) if self.seasonal_limits else self.usual_limits

    def upper_bound_at(self, time: Instant) -> float | None:
        return self.limits_at(time).upper_bound

    def lower_bound_at(self, time: Instant) -> float | None:
        return self.limits_at(time).lower_bound

    @property
    def all_limits(self) -> set[Limits]:
        """The limits that are in force at some time of the year."""
        return {self.limits_in(month) for month in MONTHS} if self.seasonal_limits else {self.usual_limits}


READ_ONLY = (
    *("id", "load_start", "load_end", "trained_at", "training_error"),
    *("weather_fetched_at", "weather_error", "uses_shared_weather"),
)
"""Answers give these attributes of a substation beside its settings. They may be sent back, and are then ignored."""
