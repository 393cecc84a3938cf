"""Making one forecast: what it is made from, and which model serves it."""

from typing import Literal

import sqlalchemy as sa

from app.domain.errors import NoModel, StaleHistory
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant, iso
from app.forecasting import lifecycle
from app.forecasting.forecast import Forecast, ModelLabel
from app.forecasting.naive import SeasonalNaive
from app.forecasting.timeline import CONTEXT_HOURS, Timeline
from app.services.context import Context
from app.services.notices import about_the_load, about_the_model, about_the_weather_source
from app.services.timelines import end_of_load, read_timeline, too_little_history
from app.store import models, substations

LONGEST_SILENCE = 14 * DAY

Mode = Literal["live", "replay", "replay or fall back"]
"""A replay knows the weather as it was known at the origin, and needs a model from before it."""


def predict(context: Context, key: int, origin: Instant, hours: int, mode: Mode) -> tuple[Forecast, Substation]:
    """The forecast, and the substation as it was when the inputs were read."""
    with context.database.read() as connection:
        substation = substations.reread(connection, key)
        timeline = read_timeline(connection, substation, origin, CONTEXT_HOURS, hours, replay=mode != "live")
        _check_load(connection, substation, timeline)
        record = models.newest(connection, key, until=origin)
        model = context.fitted.get(connection, substation.id, record) if record else None
    if record is None and timeline.known_hours < SeasonalNaive.hours_needed:
        raise too_little_history(substation, timeline.known_hours, origin if mode != "live" else None)
    if record is None and mode == "replay":
        raise NoModel(
            f"'{substation.id}' has no model trained only on load from before {iso(origin)}. Train one: "
            f'POST /v1/substations/{substation.id}/trainings with {{"until": "{iso(origin)}"}}, or '
            f"`feedercast train {substation.id} --until {iso(origin)}`."
        )

    served = lifecycle.serve(model, timeline)
    if record and not served.fell_back:
        label = ModelLabel(record.name, record.id, record.trained_until)
    else:
        label = ModelLabel(SeasonalNaive.name, None, origin - timeline.silent_hours * HOUR)
    warnings = (
        *about_the_load(substation, timeline, served.prediction),
        *(about_the_weather_source(substation) if mode == "live" else ()),
        *about_the_model(substation, timeline, record, label, live=mode == "live"),
    )
    return Forecast.of(
        served.prediction, origin, context.clock(), substation.settings.unit, label, warnings
    ), substation


def _check_load(connection: sa.Connection, substation: Substation, timeline: Timeline) -> None:
    if timeline.late_hours * HOUR > LONGEST_SILENCE or timeline.late_hours == len(timeline.load):
        raise StaleHistory(
            f"The load of '{substation.id}' ends at {iso(end_of_load(connection, substation, timeline.origin))}, over "
            f"{LONGEST_SILENCE // DAY} days before {iso(timeline.origin)}. Send newer readings, or use origin=latest "
            "to forecast from the end of the load."
        )
    if not timeline.known_hours:
        raise StaleHistory(
            f"All the load of '{substation.id}' since {iso(timeline.start)} is flagged or excluded. Send sound "
            "readings, or delete the exclusion."
        )
