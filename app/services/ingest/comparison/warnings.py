"""The warning `unlike_history`: what an upload of load is unlike, the likely cause, and the remedy."""

import math
from datetime import datetime

import numpy as np
import sqlalchemy as sa

from app.domain.errors import Notice, counted
from app.domain.readings import Readings
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, Instant, iso
from app.forecasting.inputs.load_faults.rescaling import Stretch
from app.readers.cells import zones
from app.readers.parsed import ParsedReadings
from app.services.ingest.comparison.findings import BeyondSettings, Moved, Scaled, finding_about
from app.services.ingest.load_changes import LoadChange
from app.store import load

PREFIXES = {1e3: "kW for MW, or W for kW", 1e6: "W for MW", 1e-3: "MW for kW", 1e-6: "GW for kW"}

PREFIX_TOLERANCE, TOLERANCE = 2.5, 1.3
"""A factor is put down to a unit's prefix, or to another usual cause, if it is within this many times that cause's."""

WESTERNMOST = -10 * HOUR
"""A move fixes the offset from UTC only up to whole days, so the one from here eastwards is named."""

COUNTER_FACTOR = 20
"""A counter that has run for a day is at least this many times its hourly load."""


def unlike_history(
    connection: sa.Connection, substation: Substation, change: LoadChange, parsed: ParsedReadings
) -> tuple[Notice, ...]:
    """Compares the means that an upload gives with the stored ones."""
    new, mistaken = change.load, change.counts_stored_as_means

    def between(start: Instant, end: Instant) -> Readings:
        stored = load.between(connection, substation.key, start, end)
        return stored[~stored.found_in(mistaken)]

    match finding_about(new, substation, between):
        case Scaled(factor, known):
            is_counter = any(each.code == "running_total" for each in change.warnings)
            message = _scaled(factor, known, new, parsed, is_counter=is_counter)
        case Moved(hours_late):
            message = _moved(hours_late, new, parsed)
        case BeyondSettings(size, limit):
            message = _beyond_settings(size, limit, substation.settings.unit)
        case Stretch(start, end, factor):
            factor, cause = _likely(factor, new, parsed)
            message = (
                f"From about {iso(start)} to {iso(end)}, the load is {_compared(factor)} the rest of this upload. The "
                f"likely cause is {cause}. If so, send the part that is wrong again by itself, with the right unit or "
                "scale."
            )
        case None:
            return ()
    return (Notice("unlike_history", message),)


def _scaled(factor: float, known: str, new: Readings, parsed: ParsedReadings, *, is_counter: bool) -> str:
    if is_counter:
        return (
            f"This load is {_compared(_rounded(factor))} {known}. The likely cause is a meter's counter taken for "
            "load. If so, send it again with readings=cumulative."
        )
    factor, cause = _likely(factor, new, parsed)
    given = ", times any scale that you gave" if parsed.factor != 1 else ""
    may_count = factor > COUNTER_FACTOR and (np.diff(new.value) >= 0).all()
    counter = " If it is a meter's counter, set readings=cumulative." if may_count else ""
    return (
        f"This load is {_compared(factor)} {known}. The likely cause is {cause}. If this upload is the wrong one, send "
        f"it again with scale={_plain(1 / factor)}{given}.{counter}"
    )


def _likely(factor: float, new: Readings, parsed: ParsedReadings) -> tuple[float, str]:
    """Returns the usual factor that is near the measured one, and what causes it."""
    size, hours = abs(factor), float(np.median(new.seconds)) / HOUR
    interval = f"{hours * HOUR / MINUTE:g} minutes"
    energy = (
        (1 / hours, f"power taken for the energy of {interval}")
        if parsed.is_energy
        else (hours, f"the energy of {interval} taken for power")
    )
    causes = [
        (1, TOLERANCE, ""),
        *((usual, PREFIX_TOLERANCE, f"another unit, such as {units}") for usual, units in PREFIXES.items()),
        (energy[0], TOLERANCE, energy[1]),
        *((10.0**power, TOLERANCE, "a multiplier or a misplaced decimal mark") for power in (-2, -1, 1, 2)),
    ]
    other = (
        _rounded(size),
        f"a transformer (CT) ratio, another meter, {'an outage, ' * (size < 1)}or a transfer of load",
    )
    size, cause = next(((usual, cause) for usual, near, cause in causes if 1 / near < size / usual < near), other)
    reversal = "a meter that counts the other direction as positive" * (factor < 0)
    return math.copysign(size, factor), ", and ".join(filter(None, [cause, reversal]))


def _moved(hours_late: int, new: Readings, parsed: ParsedReadings) -> str:
    remedy = "correct the UTC offset of its timestamps"
    if zone := parsed.read_as.get("timezone"):
        used = zones.offset_at(datetime.fromtimestamp(int(new.start[0]), zones.tzinfo_of(zone)))
        offset = (used + hours_late * HOUR - WESTERNMOST) % DAY + WESTERNMOST
        remedy = f"set timezone to the file's, which seems to be {zones.fixed(offset)}"
    stamps = " If its times mark the end of each hour, set stamps=end instead." if hours_late == 1 else ""
    return (
        f"The daily pattern of this load comes {counted(abs(hours_late), 'hour')} "
        f"{'later' if hours_late > 0 else 'earlier'} than that of the stored load. The likely cause is a wrong time "
        f"zone. If this upload is the wrong one, delete its range, {remedy}, and send it again.{stamps}"
    )


def _beyond_settings(size: float, limit: float | None, unit: str) -> str:
    known = f"far from the substation's limit of {limit:,.8g} {unit}" if limit else "more than any substation carries"
    factor = f", by a factor of {_plain(_rounded(max(size / limit, limit / size)))}" if limit else ""
    prefix = 1000 ** max(1, round(abs(math.log(size / limit, 1000)))) if limit else 1000
    return (
        f"This load is about {_plain(_rounded(size))} {unit}, which is {known}{factor}. The likely cause is another "
        "unit or a transformer (CT) ratio. If so, set unit to the file's, or set scale to the factor that converts it, "
        f"such as scale={_plain(prefix if limit and size < limit else 1 / prefix)}, and send it again."
    )


def _compared(factor: float) -> str:
    size = f"about {_plain(abs(factor))} times" if abs(factor) > 1 else f"about 1/{_plain(1 / abs(factor))} of"
    return size if factor > 0 else "opposite in sign to" if factor == -1 else f"opposite in sign to, and {size},"


def _rounded(factor: float) -> float:
    """Keeps two digits of a factor, or of its inverse if it is under 1."""
    return float(f"{factor:.2g}") if abs(factor) >= 1 else 1 / float(f"{1 / factor:.2g}")


def _plain(number: float) -> str:
    return np.format_float_positional(number, precision=4, fractional=False, trim="-")
