"""The schemas in which the API returns a forecast."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field

from app.api.schemas import Answer, Moment, WarningOut, example, left_out_if_none
from app.domain.time import HOUR, MINUTE
from app.forecasting.distribution.quantiles import rounded
from app.forecasting.forecast import Forecast
from app.forecasting.models.interface import PARTS, WeatherSource
from app.writers.table import Table

POINT_COLUMNS = ("timestamp", "lead_hours", "load", "lower", "upper", "weather")
ALL_DRIVERS = "drivers"
"""The forecasts of a list may differ in their drivers, so its download has one column for what they all add."""
WHAT_IF = "The degrees Celsius that were added to the temperature. Present only if this is a what-if."
EXAMPLE = {
    "id": "9d2c6f1e84ab4b7c9e035a7d1f8b6c24",
    "revision": 1,
    "substation_id": "example",
    "unit": "MW",
    "origin": "2026-06-01T10:00:00Z",
    "issued_at": "2026-06-01T10:00:41Z",
    "level": 0.95,
    "interval_minutes": 60,
    "model": {"name": "gp", "id": "c41d9e7b52f3486a8d0e1b7f6a3c5d92", "trained_until": "2026-06-01T01:00:00Z"},
    "status": "ok",
    "warnings": [],
    "points": [
        {
            "timestamp": "2026-06-01T10:00:00Z",
            "lead_hours": 1,
            "lead_minutes": 60,
            "load": 3.12,
            "lower": 2.96,
            "upper": 3.29,
            "weather": "forecast",
        }
    ],
}


@dataclass(frozen=True)
class View:
    """The caller's choice of what to show for each hour."""

    level: float = 0.95
    quantiles: tuple[float, ...] = ()
    explain: bool = False

    def columns(
        self, seconds: int, temperature_offset: float = 0, drivers: Iterable[str] = (ALL_DRIVERS,)
    ) -> tuple[str, ...]:
        """The columns that only some forecasts have come last, so that no column of a plain hourly CSV moves."""
        parts = PartsOut.model_fields if self.explain else ()
        quantiles = (f"q{probability}" for probability in self.quantiles)
        leads = ["lead_minutes"] if seconds < HOUR else []
        return (
            *POINT_COLUMNS,
            *quantiles,
            *parts,
            *leads,
            *(drivers if self.explain else ()),
            *what_if_columns(temperature_offset),
        )


def what_if_columns(temperature_offset: float) -> tuple[str, ...]:
    return ("temperature_offset",) if temperature_offset else ()


class PartsOut(Answer):
    """What each input contributes to an hour's forecast. The parts add up to `load`.

    Each of the substation's drivers is a further part, under its own name.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float]

    calendar: float = Field(description="The usual load for that hour, day and season, in average weather without sun.")
    temperature: float = Field(description="The load that temperature and humidity add.")
    sun: float = Field(description="The load that sunshine and rain add.")
    wind: float = Field(description="The load that wind and air pressure add.")
    recent_load: float = Field(
        description=(
            "The load that the readings of the last hours and days add. If the model cannot split its forecast into "
            "parts, this is the whole forecast."
        )
    )


class ModelLabelOut(Answer):
    name: str
    id: str | None = Field(
        description="The id of the trained model. It is null for a fallback model fitted just for this forecast."
    )
    trained_until: Moment = Field(description="The model was trained only on load from before this time.")


class PointOut(Answer):
    timestamp: Moment = Field(description="The start of the hour, or of the shorter interval.")
    lead_hours: int = Field(description="`lead_minutes` in hours, rounded up. The hour from the origin has lead 1.")
    lead_minutes: int = Field(description="The number of minutes from the origin to the end of this interval.")
    load: float = Field(description="The median forecast of the mean load during this interval.")
    lower: float = Field(description="The lower bound of the prediction interval.")
    upper: float = Field(description="The upper bound of the prediction interval.")
    weather: WeatherSource = Field(
        description=(
            "The kind of weather used for this hour. It is `typical` if missing weather was filled in, and `none` if "
            "the model uses no weather."
        )
    )
    quantiles: dict[str, float] | None = left_out_if_none(
        "The requested quantiles of the load, keyed by probability. Present only if `quantiles` was given."
    )
    parts: PartsOut | None = left_out_if_none(
        "What each input contributes to `load`. Present only with `explain=true`."
    )


class ForecastOut(Answer):
    model_config = example(EXAMPLE)

    id: str | None = Field(
        description="The id of the stored forecast, which never changes. It is null for one that is not stored."
    )
    revision: int | None = Field(
        description=(
            "The version number among the stored forecasts from this origin. A new revision is stored when newer "
            "load, weather or a newer model arrives."
        )
    )
    substation_id: str
    unit: str
    origin: Moment = Field(
        description="The time at which the forecast starts. Only load from before this time was used."
    )
    issued_at: Moment = Field(description="When the forecast was made.")
    level: float = Field(description="The probability that the load lies between `lower` and `upper`.")
    interval_minutes: int = Field(description="The length of each point's interval, in minutes.")
    temperature_offset: float | None = left_out_if_none(WHAT_IF)
    model: ModelLabelOut
    status: Literal["ok", "degraded"] = Field(
        description="The status is `degraded` if the forecast has warnings, which say why it may be less accurate."
    )
    warnings: list[WarningOut]
    points: list[PointOut] = Field(description="The forecast for each interval, in time order.")

    @classmethod
    def of(cls, substation_id: str, forecast: Forecast, view: View) -> Self:
        load, (lower, upper) = forecast.at(0.5), forecast.interval(view.level)
        minutes = (forecast.first_lead + np.arange(len(forecast))) * forecast.seconds // MINUTE
        leads = {"lead_hours": (-(-minutes // 60)).tolist(), "lead_minutes": minutes.tolist()}
        columns = {"timestamp": forecast.times, **leads, "load": load, "lower": lower, "upper": upper}
        points = _rows(columns | {"weather": forecast.weather} | _extras(forecast, load, view))
        said = {"status": forecast.status, "warnings": forecast.all_warnings, "points": points}
        asked = {"substation_id": substation_id, "level": view.level, "interval_minutes": forecast.seconds // MINUTE}
        return cls.model_validate(vars(forecast) | said | asked)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yields a flat row for each point."""
        whole = self.model_dump()
        for point in whole["points"]:
            quantiles = {f"q{probability}": value for probability, value in point.get("quantiles", {}).items()}
            parts = point.get("parts", {})
            drivers = sum(value for name, value in parts.items() if name not in PartsOut.model_fields)
            yield whole | point | quantiles | parts | {ALL_DRIVERS: float(f"{drivers:.12g}")}


def points_table(name: str, forecasts: Iterable[ForecastOut], columns: Sequence[str]) -> Table:
    """Makes a row of each point. The columns may name fields of the point, and of its forecast."""
    return Table(
        name, columns, (row for each in forecasts for row in each.rows()), {"timestamp", "origin", "issued_at"}
    )


def _extras(forecast: Forecast, load: list[float], view: View) -> dict[str, Any]:
    extras: dict[str, Any] = {}
    if view.quantiles:
        extras["quantiles"] = _rows({str(p): forecast.at(p) for p in view.quantiles})
    if view.explain:
        known = {name: rounded(column) for name, column in zip(PARTS, forecast.parts.T, strict=True)}
        known |= {name: rounded(part.adds) for name, part in forecast.drivers.items()}
        rest = [float(f"{whole - sum(parts):.12g}") for whole, *parts in zip(load, *known.values(), strict=True)]
        extras["parts"] = _rows(known | {"recent_load": rest})
    return extras


def _rows(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
