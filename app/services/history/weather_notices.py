"""Tells users about faulty or stopped weather: what was found, its likely cause, and the remedy."""

from collections.abc import Collection, Iterator

import numpy as np

from app.domain.errors import Notice, counted
from app.domain.time import DAY, HOUR, iso
from app.domain.weather import VARIABLES
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.inputs.weather_faults.fault import IS_REJECTED, Cause, WeatherFault
from app.forecasting.models.covariates import STOPPED_HOURS
from app.readers.cells import units

STALE_HOURS = 48
"""Weather has stopped once it ends this long before the origin, which allows for observations that come daily."""

EXPLAINED = 0.5
"""A unit is named as the cause if converting by it leaves less than this share of the distance to the usual value."""

SHORTEST_IN_A_UNIT = 6
"""A fault that lasts up to this many hours is called a glitch, unless it is still going on in a forecast."""


def about_bad_weather(timeline: Timeline, used: Collection[str]) -> Iterator[Notice]:
    """Yields one warning for all the faults of the variables that the model uses."""
    if faults := [fault for fault in timeline.weather_faults if fault.variable in used]:
        yield Notice("bad_weather", " ".join(described(fault) for fault in faults))


def about_stopped_weather(timeline: Timeline) -> Iterator[Notice]:
    """Yields one notice for all the variables that had values in the last four weeks, and have them no longer."""
    ends = {}
    for name, series in timeline.weather.items():
        known = np.flatnonzero(np.isfinite(series.value))
        if len(known) and STALE_HOURS <= len(timeline.load) - known[-1] - 1 < CONTEXT_HOURS:
            ends[_in_words(name)] = timeline.start + (int(known[-1]) + 1) * HOUR
    if ends:
        yield Notice(
            "stale_weather",
            f"There has been no usable {' or '.join(ends)} since {iso(max(ends.values()))}. Check the program that "
            f"sends the weather. After {STOPPED_HOURS * HOUR // DAY} days, the model is trained without what is "
            f"missing until it returns. This alert ends by itself after {CONTEXT_HOURS // 24} days.",
        )


def described(fault: WeatherFault, read_in: str | None = None) -> str:
    """`read_in` is the unit in which the faulty values were read, if that is known."""
    name, unit = _in_words(fault.variable), VARIABLES[fault.variable].unit
    subject = f"The {name} forecast" if fault.is_forecast else f"The observed {name}"
    span, value = f"{counted(fault.hours, 'hour')} from {iso(fault.start)}", f"{fault.value:.4g} {unit}"
    use = "Those values are taken as missing." if IS_REJECTED[fault.cause] else "It is used, but may be wrong."
    match fault.cause:
        case Cause.STUCK | Cause.FLAT:
            found, remedy = f"is stuck at {value} for {span}", _check_the_source(fault)
        case Cause.SUN_AT_NIGHT:
            found, remedy = f"does not follow the sun for {span}", _remedy_for_sun(fault)
        case Cause.NO_SUN:
            found = f"shows no daylight for {span}"
            remedy = _check_the_source(fault) + " If it is in kW/m², send it again with unit=kW/m²." * (fault.value > 0)
        case _:
            usual = "the site's climate" if fault.usual is None else f"the site's usual {fault.usual:.4g} {unit}"
            found = f"is about {value} for {span}, which is far from {usual}"
            remedy = _other_unit(fault, read_in) or _check_the_source(fault)
    return f"{subject} {found}. {use} {remedy}"


def _in_words(variable: str) -> str:
    return variable.replace("_", " ")


def _check_the_source(fault: WeatherFault) -> str:
    return "Check its source, and send a corrected forecast." if fault.is_forecast else "Check the sensor."


def _remedy_for_sun(fault: WeatherFault) -> str:
    if fault.only_rises:
        return "It looks like a running total. Send each hour's own mean instead, in W/m²."
    if fault.hours < SHORTEST_IN_A_UNIT:
        return _check_the_source(fault)
    if fault.hours_late:
        shift = f"{counted(abs(fault.hours_late), 'hour')} {'late' if fault.hours_late > 0 else 'early'}"
        return f"Its days come about {shift}, so its time zone is probably wrong. Set timezone, or correct its times."
    return "It stays light at night, as a running or daily mean does. Send each hour's own mean instead."


def _other_unit(fault: WeatherFault, read_in: str | None) -> str | None:
    """Names the unit that would bring the faulty values in line with the usual ones, or those with the faulty."""
    value, usual, stored = fault.value, fault.usual, VARIABLES[fault.variable].unit
    if usual is None or (fault.hours <= SHORTEST_IN_A_UNIT and not fault.is_forecast and not read_in):
        return None
    conversions = units.WEATHER[fault.variable]
    sent = (value - conversions[read_in or stored].offset) / conversions[read_in or stored].factor
    misses = {unit: abs(sent * each.factor + each.offset - usual) for unit, each in conversions.items()}
    if misses[unit := min(misses, key=misses.__getitem__)] < EXPLAINED * abs(value - usual):
        return f"The values look like {unit}. If they are, send them again with unit={unit}."
    misses = {unit: abs(usual * each.factor + each.offset - value) for unit, each in conversions.items()}
    if misses[unit := min(misses, key=misses.__getitem__)] < EXPLAINED * abs(value - usual):
        return (
            f"The site's other values may be in {unit}. If they are, send them again with unit={unit}. "
            f"Otherwise, send these again with unit={stored}."
        )
    return None
