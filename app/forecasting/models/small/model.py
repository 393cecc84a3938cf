"""The model that stands in for `gp` until a substation has enough history."""

from dataclasses import dataclass
from typing import Any, Self

from app.domain.arrays import Vector
from app.domain.substation_settings import Options
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.interface import Model, Prediction, brief
from app.forecasting.models.small import kernel
from app.forecasting.models.small.regression import Guides, Regression


@dataclass(frozen=True)
class SmallGP(Model):
    name = "small-gp"
    description = "One Gaussian process on calendar, weather and recent load, which needs only a day of history."
    hours_needed = 24
    heeds_last_readings = True

    variances: Vector
    """Each forecast refines these, because a new substation's history grows much between two trainings."""

    @classmethod
    def untrained(cls) -> Self:
        return cls(kernel.ALONE)

    @classmethod
    def fit(cls, history: Timeline, options: Options, previous: Self | None = None) -> Self:
        return cls(Regression.fit(history, Guides.none(history), kernel.ALONE).variances)

    def predict(self, timeline: Timeline) -> Prediction:
        return Regression.fit(timeline, Guides.none(timeline), self.variances).predict()

    def hyperparameters(self) -> dict[str, Any]:
        return {"variances": dict(zip(kernel.COMPONENTS, map(brief, self.variances), strict=True))}
