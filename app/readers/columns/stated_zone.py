"""Decides which time zone a file's times are in, from what its header and its title say about them."""

import re

import numpy as np

from app.domain.arrays import Vector
from app.domain.errors import Ambiguous, Notice
from app.readers.cells import zone_names, zones
from app.readers.cells.zone_names import NamedZone
from app.readers.columns import keywords
from app.readers.columns.header import Header
from app.readers.columns.time_columns import TimeColumns

_TIMES = (
    r"time[ _-]?(?:zone|stamp|base)?s?|tz|clock|hours?|dates?|\w*zeit(?:en|zone|stempel|angaben)?|tijd\w*|heures?|"
    r"horaire|hor[ae]s?|horari[oa]|orario|时间|时区|時刻|時間|タイムゾーン|время"
)
_JOINING = r"\W|_|(?:are|is|in|as|given|shown|stated|local|used|sind|en|em)\b"
_BESIDE_TIMES = re.compile(
    rf"\b(?:{_TIMES})\b(?:{_JOINING})*+([a-z]{{2,4}}(?:\W+[a-z]{{3,4}}\b)?)\b(?![ -]?(?:\d|ratio))|"
    rf"\b([a-z]{{2,4}}(?:/[a-z]{{3,4}})?)\W+(?=(?:{_TIMES})\b)",
    re.IGNORECASE,
)
_SET_APART = re.compile(r"(?:[(\[]|\bin )([A-Z]{3,4}(?:/[A-Z]{3,4})?)\b(?![ -]?\d)|^\W*([A-Z]{3,4})\W*$")
_NOTHING_ELSE = {"UTC", "GMT", "ZULU", "CET", "CEST", "MEZ", "MESZ", "EEST", "AEST", "AEDT", "AWST", "NZST", "NZDT"}
"""These abbreviations have no other use in a utility's files, so they name a zone wherever they stand in a title."""

_OWN_STANDARD_TIME = keywords.Meaning(
    r"^standard time|(?:in|local|site|station|market|use[sd]?|are|is|\w*(?:time|date|stamp)|hour|end(?:ing)?|"
    r"start(?:ing)?|beginning|interval|period) standard time|lst|normalzeit|winter ?(?:time|zeit|tijd)"
)
_SUMMER_TIME = keywords.Meaning(r"summer|sommer\w*|zomer\w*|daylight|dst", unless=r"no|not|without|ohne|keine|geen")


def zone_of(found: TimeColumns, header: Header, own: str, wall: Vector) -> tuple[str, tuple[Notice, ...]]:
    """Returns the zone of the times `wall`, which have no offset, and any warning. `own` is the substation's zone."""
    if not len(wall):
        return own, ()
    if not (named := _in_header(found, header, own) or _in_title(found, header, own)):
        return own, _doubts(found, header, own)
    zone = zones.fixed_or_changing(named.written, named.zone, named.with_summer_time, wall)
    if named.is_own or zone in (own, "UTC") or np.array_equal(zones.to_utc(wall, zone), zones.to_utc(wall, own), True):
        return zone, ()
    message = (
        f"The file gives its time zone as {named.written!r:.60}, so its times were read in {zone}, and not on the "
        f"substation's clock. If that is wrong, send it again with timezone={own}."
    )
    return zone, (Notice("other_timezone", message),)


def _in_header(found: TimeColumns, header: Header, own: str) -> NamedZone | None:
    seconds = header.title.values.get("utc offset seconds", "")
    if re.fullmatch(r"-?\d{1,5}", seconds) and abs(int(seconds)) < zones.OFFSET_LIMIT:
        return NamedZone(zones.fixed(int(seconds)), zones.fixed(int(seconds)))  # Open-Meteo keeps one offset throughout
    if named := found.zone_named(own):
        return named
    if _OWN_STANDARD_TIME(found.name):
        return _own_standard_time(own)
    if "standard time" in keywords.words_of(found.name):
        message = (
            f"The header {found.name!r:.80} names a standard time that is not known here. Set timezone to the zone "
            "or to its offset from UTC, as in timezone=UTC+3."
        )
        raise Ambiguous(message, "timezone", dict.fromkeys([_own_standard_time(own).zone, own]))
    return None


def _in_title(found: TimeColumns, header: Header, own: str) -> NamedZone | None:
    if re.search(r"\blo[ck]al", found.name, re.IGNORECASE) and not re.search(r"zone", header.title.text, re.IGNORECASE):
        return None
    if found.zone and (named := zone_names.written_out(found.zone.sample[0], own)):
        return named
    for cell in header.title.labelled(keywords.ZONE_LABEL):
        if named := zone_names.zone_in(cell, own) or zone_names.offset_in(cell) or _zone_of_region(cell, own):
            return named
    lines = _lines_about_readings(header)
    if named := zone_names.written_out("\n".join(lines), own):
        return named
    if named := zone_names.abbreviated({name for line in lines for name in _said_of_times(line)}, own):
        return named
    is_standard = any(_OWN_STANDARD_TIME(line) and re.search("(?i)time|zeit|tijd", line) for line in lines)
    return _own_standard_time(own) if is_standard and not any(map(_SUMMER_TIME, lines)) else None


def _zone_of_region(cell: str, own: str) -> NamedZone | None:
    """Reads a labelled zone such as "US/Eastern" or "Japan"."""
    return zone_names.written_out(f"{cell} time", own)


def _lines_about_readings(header: Header) -> list[str]:
    """Leaves out lines such as "Exported at 09:00 EST", whose zone belongs to that one time."""
    return [line for line in header.title.text.splitlines() if not re.search(r"\d:\d\d(:\d\d)? ?\(?[A-Z]", line)]


def _said_of_times(line: str) -> set[str]:
    """Returns the abbreviations that a line says of the times. PT may be a country, and PST a transformer."""
    every = zone_names.abbreviations_in(line)
    phrases = _BESIDE_TIMES.findall(line)
    if re.search(rf"(?i)\b({_TIMES}|\w*hourly|intervals?|minutes?|load|demand|data|values)\b|^\W*\w+\W*$", line):
        phrases += _SET_APART.findall(line)
    phrases += re.findall(r"\b([A-Z]{3,4})/([A-Z]{3,4})\b", line)
    return every & (_NOTHING_ELSE | set(re.findall("[A-Z]+", " ".join(map(" ".join, phrases)).upper())))


def _doubts(found: TimeColumns, header: Header, own: str) -> tuple[Notice, ...]:
    """Warns of a text that seems to state a zone, but was not understood."""
    labelled = [cell for cell in header.title.labelled(keywords.ZONE_LABEL)[:1] if not re.search("(?i)lo[ck]al", cell)]
    unclear = [
        *labelled,
        *re.findall(r"\(([A-Z]{1,3}T)\)", found.name),
        *re.findall(r"(?i)\b(?!local|in )\w+ standard time", "\n".join(_lines_about_readings(header))),
    ]
    if not (unclear := [text for text in unclear if text not in ("DST", "LT") and not zone_names.fits(text, own)]):
        return ()
    message = (
        f"The file seems to give its time zone as {unclear[0]!r:.60}, which was not understood. Its times were read "
        f"in the substation's zone, {own}. If that is wrong, set timezone and send it again."
    )
    return (Notice("unknown_timezone", message),)


def _own_standard_time(own: str) -> NamedZone:
    return NamedZone("standard time", zones.fixed(zones.offsets_of(own)[0]), is_own=True)
