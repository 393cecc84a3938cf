"""What a forecast's user must be told."""

from collections.abc import Iterator

from app.domain.arrays import runs
from app.domain.errors import Notice, counted
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, iso
from app.forecasting.forecast import ModelLabel
from app.forecasting.inputs.flags import Flag
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.interface import Prediction
from app.forecasting.models.registry import Choice
from app.store.models import ModelRecord

STALE_MODEL = 7 * DAY
RECENT_SHIFT = 7 * DAY
RECENT_FLAG_HOURS = 48

FLAGGED = {
    Flag.SPIKE: "The meter read far outside its range for {span}. The forecast ignores that.",
    Flag.FLATLINE: "The meter was stuck for {span}. The forecast ignores that and follows the normal pattern.",
    Flag.OUTAGE: "The load fell to zero for {span}. The forecast ignores that and assumes normal supply.",
    Flag.EXCLUDED: "An operator excluded {span}. The forecast ignores that.",
}


def warnings_about(
    substation: Substation,
    timeline: Timeline,
    prediction: Prediction,
    wanted: Choice,
    record: ModelRecord | None,
    label: ModelLabel,
    *,
    live: bool,
) -> tuple[Notice, ...]:
    """A replay is not told of what has failed since."""
    return (
        *_about_the_load(substation, timeline, prediction),
        *(_about_the_weather_source(substation) if live else ()),
        *_about_the_model(timeline, wanted, record, label, substation.training_error if live else None),
    )


def _about_the_load(substation: Substation, timeline: Timeline, prediction: Prediction) -> Iterator[Notice]:
    if (late := timeline.late_hours) * 60 > substation.settings.reading_delay_minutes:
        yield Notice(
            "stale_load",
            f"The load ends at {iso(timeline.origin - late * HOUR)}, {late} h before the origin, so the interval "
            "is wider. Check the meter's feed.",
        )
    recent = len(timeline.load) - max(RECENT_FLAG_HOURS, timeline.silent_hours)
    for flag, message in FLAGGED.items():
        if (found := runs(timeline.flags == flag)) and found[-1][1] > recent:
            first, stop = found[-1]
            span = f"{counted(stop - first, 'hour')} from {iso(timeline.start + first * HOUR)}"
            yield Notice(flag.name.lower(), message.format(span=span))
    if prediction.shifts and timeline.origin - prediction.shifts[-1] < RECENT_SHIFT:
        yield Notice(
            "level_shift",
            f"The load stepped to a new level at {iso(prediction.shifts[-1])}, as when it is switched between "
            "substations. The forecast follows the new level.",
        )


def _about_the_weather_source(substation: Substation) -> Iterator[Notice]:
    if substation.weather_error:
        last = f"from {iso(substation.weather_fetched_at)}" if substation.weather_fetched_at else "none"
        yield Notice("weather_source_failed", f"{substation.weather_error} The last weather forecast is {last}.")


def _about_the_model(
    timeline: Timeline, wanted: Choice, record: ModelRecord | None, label: ModelLabel, failure: str | None
) -> Iterator[Notice]:
    if label.name != wanted.name:
        hours = max(timeline.known_hours, record.hours if record else 0)
        if hours < wanted.hours_needed:
            reason = "has too little history"
            needed = f"{wanted.name} needs {wanted.hours_needed} ({wanted.hours_needed // 24} days)"
            yield Notice("short_history", f"There are {hours} hours of load, and {needed}. Send more.")
        elif record and record.name == wanted.name:
            reason = "failed on these inputs"
        else:
            reason = "could not be trained" if failure else "was not yet trained at this origin"
        yield Notice("fallback", f"This forecast is from {label.name}, because {wanted.name} {reason}.")
    if failure:
        yield Notice("training_failed", f"The last training failed. {failure}")
    if timeline.origin - label.trained_until > STALE_MODEL and label.id:
        yield Notice("stale_model", f"The model has learnt nothing since {iso(label.trained_until)}. Train it again.")
