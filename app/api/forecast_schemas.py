"""A forecast as users get it."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field

from app.api.schemas import Answer, Moment, WarningOut, example
from app.forecasting.forecast import Forecast
from app.forecasting.model import WeatherSource
from app.forecasting.quantiles import rounded

EXAMPLE = {
    "id": "9d2c6f1e84ab4b7c9e035a7d1f8b6c24",
    "revision": 1,
    "substation_id": "example",
    "unit": "MW",
    "origin": "2026-06-01T10:00:00Z",
    "issued_at": "2026-06-01T10:00:41Z",
    "level": 0.95,
    "model": {"name": "gp", "id": "c41d9e7b52f3486a8d0e1b7f6a3c5d92", "trained_until": "2026-06-01T01:00:00Z"},
    "status": "ok",
    "warnings": [],
    "points": [
        {
            "timestamp": "2026-06-01T10:00:00Z",
            "lead_hours": 1,
            "load": 3.12,
            "lower": 2.96,
            "upper": 3.29,
            "weather": "forecast",
        }
    ],
}


class ModelLabelOut(Answer):
    name: str
    id: str | None = Field(description="Null for a fallback that was fitted on the spot.")
    trained_until: Moment


class PointOut(Answer):
    timestamp: Moment = Field(description="The start of the hour.")
    lead_hours: int = Field(description="1 for the hour that starts at the origin.")
    load: float = Field(description="The median of the hour's mean load.")
    lower: float
    upper: float
    weather: WeatherSource = Field(description="`typical` where it was filled in, and `none` if the model uses none.")


class ForecastOut(Answer):
    model_config = example(EXAMPLE)

    id: str | None = Field(description="Of a stored forecast, which never changes. Null for a replay.")
    revision: int | None = Field(description="Counts the stored forecasts from this origin.")
    substation_id: str
    unit: str
    origin: Moment = Field(description="Only load from before this time was used.")
    issued_at: Moment
    level: float = Field(description="The probability that the load lies between `lower` and `upper`.")
    model: ModelLabelOut
    status: Literal["ok", "degraded"]
    warnings: list[WarningOut]
    points: list[PointOut]

    @classmethod
    def of(cls, substation_id: str, forecast: Forecast, level: float) -> Self:
        quantiles = forecast.quantiles
        load, lower, upper = (rounded(values) for values in (quantiles.at(0.5), *quantiles.interval(level)))
        points = [
            PointOut(
                timestamp=time,
                lead_hours=forecast.first_lead + i,
                load=load[i],
                lower=lower[i],
                upper=upper[i],
                weather=forecast.weather[i],
            )
            for i, time in enumerate(forecast.times)
        ]
        said = {"status": forecast.status, "warnings": forecast.all_warnings, "points": points}
        return cls.model_validate(vars(forecast) | said | {"substation_id": substation_id, "level": level})

    def rows(self) -> Iterator[dict[str, Any]]:
        """A flat row for each point."""
        whole = self.model_dump()
        return (whole | point for point in whole["points"])
