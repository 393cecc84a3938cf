"""Turns the numbers of an upload into load: it drops placeholders, and finds the unit and any multiplier."""

from dataclasses import dataclass, replace

import numpy as np

from app.domain.errors import Notice, counted
from app.readers.cells import units
from app.readers.cells.multipliers import BesideUnit, beside_unit, lone_multiplier
from app.readers.options import LoadOptions
from app.readers.parsed import ParsedReadings

NO_VALUE = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999, -9999999, -32768, -(2**31))
"""Loggers write these numbers to mean a missing value."""

OVERFLOW = (9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 32767, 65535, 2**31 - 1, 2**32 - 1)
"""These may mean a missing value too. They are kept, since a real overload must never be dropped unseen."""

OUT_OF_LINE = 2
"""Such a number is a real load unless it is this many times as large as any other value with its sign."""


@dataclass(frozen=True)
class StatedUnit:
    unit: str | None
    multiplier: float
    warnings: tuple[Notice, ...] = ()


def stated_unit(parsed: ParsedReadings, options: LoadOptions) -> StatedUnit:
    """Returns what the file says of its unit. A `scale`, or another `unit`, takes the place of its multiplier."""
    texts = parsed.unit_texts[0] if parsed.unit_texts else ("",)
    text = next(filter(units.electric_unit_in, texts), texts[0])
    text = next((line for line in reversed(text.splitlines()) if units.electric_unit_in(line)), text)
    unit, beside = units.electric_unit_in(text), beside_unit(text)
    if beside == BesideUnit() and (elsewhere := next(filter(lone_multiplier, "\n".join(texts).splitlines()), None)):
        text, beside = elsewhere, BesideUnit(doubtful=lone_multiplier(elsewhere))
    if options.scale not in (None, -1) or (options.unit and not _is_same(options.unit, unit)):
        return StatedUnit(unit, 1)
    if not beside.doubtful:
        return StatedUnit(unit, beside.multiplier)
    return StatedUnit(unit, beside.multiplier, (_doubt(text, unit, beside),))


def without_placeholders(parsed: ParsedReadings) -> ParsedReadings:
    """Blanks numbers such as -9999 that stand for a missing value, and warns of those that may."""
    load = parsed.values[:, 0]
    missing, overflow = np.isin(load, NO_VALUE), np.isin(load, OVERFLOW)
    if not (missing.any() or overflow.any()):
        return parsed
    others = load[np.isfinite(load) & ~missing & ~overflow]
    missing &= load < OUT_OF_LINE * others.min(initial=0)
    overflow &= load > OUT_OF_LINE * (np.abs(others).max() if len(others) else np.inf)
    if missing.any():
        message = (
            f"A {parsed.fields[0]} of {load[missing][0]:.10g} was taken to mean a missing value. This affects "
            f"{counted(int(missing.sum()), 'reading')}."
        )
        parsed = replace(parsed, values=np.where(missing, np.nan, load)[:, None]).with_warning("placeholders", message)
    if overflow.any():
        message = (
            f"A {parsed.fields[0]} of {load[overflow][0]:.10g} is far above the others, and may stand for a missing "
            f"value. It was kept in {counted(int(overflow.sum()), 'reading')}. If it is not real, delete those "
            "readings."
        )
        parsed = parsed.with_warning("placeholders", message)
    return parsed


def _is_same(given: str, stated: str | None) -> bool:
    return stated is not None and given.strip().lower() == stated.lower()


def _doubt(text: str, unit: str | None, beside: BesideUnit) -> Notice:
    how = f"multiplied by {beside.multiplier:,.10g}" if beside.multiplier != 1 else "taken as they are"
    message = (
        f"The meaning of {beside.doubtful!r:.60} in {text!r:.80} is not certain. The values were {how}, in "
        f"{unit or 'the unit of the substation'}. If that is wrong, set scale to the right factor, or set unit."
    )
    return Notice("unit_assumed", message)
