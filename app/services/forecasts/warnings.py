"""The warnings that tell a user why a forecast may be less accurate than usual."""

from collections.abc import Iterator, Sequence

from app.domain.arrays import Integers, runs
from app.domain.errors import Notice, counted
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, Instant, iso
from app.forecasting.forecast import ModelLabel
from app.forecasting.inputs.load_faults.flags import WEEK, Flag
from app.forecasting.inputs.load_faults.records import far_above_the_record
from app.forecasting.inputs.load_faults.wind_reversal import reversed_against_the_wind
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.models.interface import Prediction
from app.forecasting.models.registry import Choice
from app.store.models import ModelRecord

STALE_MODEL = 7 * DAY
"""Models are trained every night, so one that has seen no load for a week points to a fault."""
RECENT_SHIFT = 7 * DAY
"""A level shift is reported until the new level has been seen on every day of the week."""
RECENT_FLAG_HOURS = 48
"""Flagged hours are reported for two days, while the forecast would otherwise lean on them most."""
LONG_FILL_HOURS = 24
"""A fill this long is reported for a week, because a forecast also leans on the same day of the week before."""

FLAGGED = {
    Flag.SPIKE: "The readings were far outside their usual range for {span}. The forecast ignores them.",
    Flag.FLATLINE: "The meter was stuck for {span}. The forecast ignores those readings and follows the usual load.",
    Flag.OUTAGE: "The load fell to zero for {span}. The forecast ignores those hours and assumes normal supply.",
    Flag.FILLED: (
        "The readings for {span} are a straight line or a copy of earlier ones, as when a historian fills a gap. The "
        "forecast ignores them. Send the measured load for those hours."
    ),
    Flag.UNSIGNED: (
        "The readings for {span} lie just under a high ceiling, as when export is read as an unsigned number. The "
        "forecast ignores such hours, so it may miss the export. Read the meter as signed, and send them again."
    ),
    Flag.EXCLUDED: "An operator excluded {span}. The forecast ignores those hours.",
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
    """Returns the forecast's warnings. A replay gets none about current failures of training or weather fetching."""
    return (
        *_about_the_load(substation, timeline, prediction),
        *(_about_the_weather_source(substation) if live else ()),
        *_about_the_model(timeline, wanted, record, label, substation.training_error if live else None),
    )


def about_readings(hour: Instant, flags: Integers) -> tuple[Notice, ...]:
    """Warns of the flagged readings of the running hour, which has a flag for each of the meter's intervals."""
    seconds, notices = HOUR // len(flags), []
    for flag in sorted(set(flags.tolist()) - {Flag.NONE}):
        first, stop = runs(flags == flag)[-1]
        span = f"{(stop - first) * seconds // MINUTE} minutes from {iso(hour + first * seconds)}"
        notices.append(Notice(Flag(flag).name.lower(), FLAGGED[flag].format(span=span)))
    return tuple(notices)


def about_coarse_history(substation: Substation) -> Notice:
    minutes = substation.settings.forecast_interval_minutes
    message = (
        f"forecast_interval_minutes is {minutes}, but too few of the recent readings are that short. Only hourly "
        "forecasts are issued and compared with the limits. Send finer readings, or raise that setting."
    )
    return Notice("history_too_coarse", message)


def advice_on_silence(substation: Substation) -> str:
    steady = " If it is silent only because the load is steady, raise reading_delay_minutes."
    return f"Check that the meter is still sending data.{steady if substation.settings.readings == 'samples' else ''}"


def _about_the_load(substation: Substation, timeline: Timeline, prediction: Prediction) -> Iterator[Notice]:
    if (late := timeline.late_hours) * 60 > substation.settings.reading_delay_minutes:
        yield Notice(
            "stale_load",
            f"The load readings end at {iso(timeline.origin - late * HOUR)}, {late} h before the forecast starts, so "
            f"the prediction interval is wider. {advice_on_silence(substation)}",
        )
    yield from about_faulty_load(timeline)
    if prediction.shifts and timeline.origin - prediction.shifts[-1] < RECENT_SHIFT:
        yield Notice(
            "level_shift",
            f"The load stepped to a new level at {iso(prediction.shifts[-1])}, as happens when load is switched "
            "between "
            "substations. The forecast follows the new level.",
        )


def about_faulty_load(timeline: Timeline) -> Iterator[Notice]:
    for flag, message in FLAGGED.items():
        if span := _last_to_report(timeline, flag, runs(timeline.flags == flag)):
            yield Notice(flag.name.lower(), message.format(span=span))
    if span := _last_to_report(timeline, Flag.FILLED, timeline.repeated):
        yield Notice(
            "filled",
            f"The readings for {span} repeat an earlier day exactly, as when a historian fills a gap. The forecast "
            "uses them, so its interval may be too narrow. Send the measured load for those hours, or declare an "
            "exclusion for them.",
        )
    yield from _about_the_scale(timeline)


def _last_to_report(timeline: Timeline, flag: Flag, found: Sequence[tuple[int, int]]) -> str | None:
    """Describes the last of these runs of faulty hours that still matters to a forecast."""
    for first, stop in reversed(found):
        if len(timeline.load) - stop < max(_hours_reported(flag, stop - first), timeline.silent_hours):
            return f"{counted(stop - first, 'hour')} from {iso(timeline.start + first * HOUR)}"
    return None


def _hours_reported(flag: Flag, length: int) -> int:
    """Unsigned export returns with each sunny day, so it is reported for four weeks."""
    if flag == Flag.UNSIGNED:
        return CONTEXT_HOURS
    return WEEK if flag == Flag.FILLED and length >= LONG_FILL_HOURS else RECENT_FLAG_HOURS


def _about_the_scale(timeline: Timeline) -> Iterator[Notice]:
    """Reports a change of scale for as long as it is in doubt, and one that has ended for as long as other faults."""
    change, stretches = timeline.rescaling.change, timeline.rescaling.stretches
    if change:
        is_corrected = bool(stretches) and stretches[-1].end > change.time
        yield Notice(
            "scale_change",
            f"Since {iso(change.time)}, the readings have been {change.described}. The forecast "
            f"{'keeps the earlier' if is_corrected else 'follows the new'} scale. Check the feed's unit, "
            "multiplier and sign, and send those readings again. If they are right, declare a trusted event for them.",
        )
    elif stretches and stretches[-1].end > timeline.origin - RECENT_FLAG_HOURS * HOUR:
        yield Notice("scale_change", f"{stretches[-1].described} The forecast uses them at the scale of the rest.")
    elif (doubted := reversed_against_the_wind(timeline)) and (
        timeline.origin - doubted.end < min(doubted.end - doubted.start, RECENT_FLAG_HOURS * HOUR)
    ):
        yield Notice(
            "scale_change",
            f"The readings from {iso(doubted.start)} to {iso(doubted.end)} fit the wind speed only if they are "
            "multiplied by -1, so their sign is probably reversed. The forecast uses them as they were sent. Check the "
            "feed's sign, and send those readings again. If they are right, declare a trusted event for them.",
        )
    elif (high := far_above_the_record(timeline)) and timeline.origin - high.end < RECENT_FLAG_HOURS * HOUR:
        yield Notice(
            "scale_change",
            f"The readings from {iso(high.start)} to {iso(high.end)} reach {high.factor:,.1f} times the highest load "
            "of the weeks before. The forecast uses them as they were sent. Check the feed's unit and multiplier, and "
            "send those readings again. If they are right, declare a trusted event for them.",
        )


def _about_the_weather_source(substation: Substation) -> Iterator[Notice]:
    error, fetched_at = substation.weather_error, substation.weather_fetched_at
    if (station := substation.station) and station.is_failing:  # its own message may hold its position
        error = "Fetching failed at the substation whose weather this one uses. That substation's alert has the cause."
        fetched_at = station.fetched_at
    if error:
        last = (
            f"The last weather forecast is from {iso(fetched_at)}"
            if fetched_at
            else "No weather forecast has been fetched yet"
        )
        yield Notice("weather_source_failed", f"{error} {last}.")


def _about_the_model(
    timeline: Timeline, wanted: Choice, record: ModelRecord | None, label: ModelLabel, failure: str | None
) -> Iterator[Notice]:
    if label.name != wanted.name:
        hours = max(timeline.known_hours, record.hours if record else 0)
        if hours < wanted.hours_needed:
            reason = "has too little history"
            needed = f"{wanted.name} needs {wanted.hours_needed} ({wanted.hours_needed // 24} days)"
            yield Notice("short_history", f"There are {hours} hours of load, and {needed}. Send more history.")
        elif record and timeline.rescaling.outdates(record.rescaling, record.trained_until):
            reason = "learnt the load at another scale, and must first be trained again"
        elif record and record.name == wanted.name:
            reason = "failed on these inputs"
        else:
            reason = "could not be trained" if failure else "was not yet trained at this origin"
        yield Notice(
            "fallback", f"This forecast was made by the fallback model {label.name}, because {wanted.name} {reason}."
        )
    yield from about_training(label, timeline.origin, failure)


def about_training(label: ModelLabel, origin: Instant, failure: str | None) -> Iterator[Notice]:
    if failure:
        yield Notice("training_failed", f"The last training failed. {failure}")
    if origin - label.trained_until > STALE_MODEL and label.id:
        yield Notice(
            "stale_model",
            f"The model has not been trained on any load after {iso(label.trained_until)}. Train it again.",
        )
