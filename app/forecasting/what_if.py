"""Answers "what if it is 5 °C colder", by moving the temperature of the hours to come."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, WithJsonSchema

from app.domain.errors import Notice
from app.forecasting import safeguards
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.interface import Model

LARGEST_OFFSET = 30
"""In °C. Even record weather stays this near to its forecast, so a larger offset is a mistake."""


def check_offset(degrees: float) -> float:
    if not abs(degrees) <= LARGEST_OFFSET:  # so that NaN is refused too
        raise ValueError(
            f"give the change in °C, from -{LARGEST_OFFSET} to {LARGEST_OFFSET}, such as -5 for five degrees colder"
        )
    return degrees


TemperatureOffset = Annotated[
    float,
    AfterValidator(check_offset),
    WithJsonSchema({"type": "number", "minimum": -LARGEST_OFFSET, "maximum": LARGEST_OFFSET}),
]


def with_offset(timeline: Timeline, degrees: float) -> Timeline:
    coming = np.arange(len(timeline.calendar)) >= len(timeline.load)
    return replace(timeline, temperature_offset=degrees * coming.astype(float))


def serve(
    model: Model | None, timeline: Timeline, seconds: int, degrees: float, plain: safeguards.Served
) -> safeguards.Served:
    """Returns the what-if of the forecast `plain`.

    The running hour's readings were measured in the real weather, so they are compared with the plain forecast.
    Compared with the what-if, they would take its effect for an error, and undo it.
    """
    served = safeguards.serve(model, with_offset(timeline, degrees), seconds)
    if served.plan and plain.plan:
        return replace(served, plan=replace(served.plan, expected_readings=plain.plan.expected_readings))
    return served


def about_no_effect(model_name: str) -> Notice:
    return Notice(
        "no_temperature",
        f"The temperature offset changes nothing, because the model {model_name} uses no temperature for this "
        "forecast. A what-if needs a model that was trained on temperature, such as gp with ten days of it.",
    )
