"""Recognises the names of time zones: IANA names, offsets, abbreviations and names that are spelt out.

Many abbreviations have several meanings. `own` is always the substation's zone, and a name that fits it means it.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib import resources

from app.domain.time import HOUR
from app.readers.cells import zones

_WITH_SUMMER_TIME = {
    "WET": (0, "WEST", "Europe/Lisbon"),
    "GMT": (0, "BST", "Europe/London"),
    "CET": (1, "CEST", "Europe/Brussels"),
    "MEZ": (1, "MESZ", "Europe/Berlin"),
    "EET": (2, "EEST", "Europe/Athens"),
    "NST": (-3.5, "NDT", "America/St_Johns"),
    "AST": (-4, "ADT", "America/Halifax"),
    "EST": (-5, "EDT", "America/New_York"),
    "CST": (-6, "CDT", "America/Chicago"),
    "MST": (-7, "MDT", "America/Denver"),
    "PST": (-8, "PDT", "America/Los_Angeles"),
    "AKST": (-9, "AKDT", "America/Anchorage"),
    "ACST": (9.5, "ACDT", "Australia/Adelaide"),
    "AEST": (10, "AEDT", "Australia/Sydney"),
    "NZST": (12, "NZDT", "Pacific/Auckland"),
}
"""For each standard time, this gives its hours from UTC, its summer time, and a zone that changes between the two."""

HOURS = (
    {"Z": 0, "UTC": 0, "HST": -10, "BRT": -3, "WAT": 1, "SAST": 2, "EAT": 3, "MSK": 3, "GST": 4, "PKT": 5, "IST": 5.5}
    | {"ICT": 7, "WIB": 7, "AWST": 8, "HKT": 8, "MYT": 8, "PHT": 8, "SGT": 8, "JST": 9, "KST": 9}
    | {name: hours for name, (hours, _, _) in _WITH_SUMMER_TIME.items()}
    | {summer: hours + 1 for hours, summer, _ in _WITH_SUMMER_TIME.values()}
)
"""This gives the usual meaning of each abbreviation."""

_PREVAILING = {"EPT": "EST", "ET": "EST", "CPT": "CST", "MPT": "MST", "PPT": "PST", "PT": "PST"}
ABBREVIATIONS = (HOURS.keys() - {"Z"}) | _PREVAILING.keys()

_ALSO_WORDS = {"EST", "ET", "PT", "WEST", "WET", "AST", "ADT", "NST", "NDT", "WAT", "EAT", "GST", "IST", "ICT", "HST"}
"""These count only in capitals, or at the end of a name such as time_est."""

_LOCAL_USES = {
    "AST": "Riyadh|Baghdad|Qatar|Kuwait|Bahrain|Aden",
    "BST": "Dhaka",
    "CST": "Hong_Kong|Adelaide|Darwin",
    "EST": "Sydney|Melbourne|Brisbane|Hobart",
    "MST": "Kuala_Lumpur|Kuching",
    "PST": "Karachi",
    "PT": "Lisbon|Madeira|Azores",
}
"""These places use an abbreviation for their own standard time, although the IANA database does not."""

_SPELT_OUT = {
    r"(australian|aus) eastern standard time": "AEST",
    r"(australian|aus) eastern daylight time": "AEDT",
    r"(australian central|aus central|cen australia) standard time": "UTC+09:30",
    r"australian central daylight time": "ACDT",
    r"(australian western|w australia) standard time": "AWST",
    r"new zealand standard time": "NZST",
    r"central european summer time|mitteleuropäische sommerzeit": "CEST",
    r"(central european|central europe|w europe|romance)( standard)? time|mitteleuropäische zeit": "CET",
    r"eastern european summer time": "EEST",
    r"(eastern european|e europe|fle|gtb)( standard)? time": "EET",
    r"western european summer time": "WEST",
    r"western european( standard)? time|gmt standard time": "WET",
    r"(greenwich mean|greenwich standard|coordinated universal) time": "UTC",
    r"british summer time": "BST",
    r"hor[aá]rio de bras[ií]lia": "America/Sao_Paulo",
    r"московское время|время (московское|мск)": "Europe/Moscow",
    r"\w*北京时间": "Asia/Shanghai",
    r"\w*日本(標準時|時間)": "Asia/Tokyo",
} | {
    rf"(?<!\bsa ){region} {season} time": f"{region[0]}{season[0]}T".upper()
    for region in ("eastern", "central", "mountain", "pacific")
    for season in ("standard", "daylight")
}
"""Some of these are Windows' names, which say "standard time" for a zone that has summer time too."""

_PLACES = {
    "alaska": "America/Anchorage", "alaskan": "America/Anchorage", "arab": "Asia/Riyadh", "arabia": "Asia/Riyadh",
    "arabian": "Asia/Dubai", "atlantic": "America/Halifax", "beijing": "Asia/Shanghai", "china": "Asia/Shanghai",
    "brasilia": "America/Sao_Paulo", "e australia": "Australia/Brisbane", "gulf": "Asia/Dubai",
    "hawaii": "Pacific/Honolulu", "hawaiian": "Pacific/Honolulu", "indian": "Asia/Kolkata", "korea": "Asia/Seoul",
    "korean": "Asia/Seoul", "newfoundland": "America/St_Johns", "philippine": "Asia/Manila", "uk": "Europe/London",
    "russian": "Europe/Moscow", "south african": "Africa/Johannesburg",
}  # fmt: skip
"""These places name a time, besides the countries and cities of the IANA database."""

_NOT_PLACES = ("center", "christmas", "easter", "midway", "reunion", "wake")
"""These cities of the IANA database are more often ordinary words."""


@dataclass(frozen=True)
class NamedZone:
    written: str
    zone: str
    with_summer_time: str | None = None
    """A file that names a standard time may follow this zone instead."""
    is_own: bool = False


def zone_in(text: str, own: str) -> NamedZone | None:
    """Returns the zone that a text about times names, in any of the ways."""
    return written_out(text, own) or abbreviated(abbreviations_in(text), own)


def written_out(text: str, own: str) -> NamedZone | None:
    """Finds the names that cannot be mistaken for anything else, which are all but the abbreviations."""
    if named := _as_windows_lists_it(text, own):
        return named
    for pattern in (r"[A-Z][a-z]+/[A-Z][A-Za-z_/-]+", r"(?i:UTC|GMT)\s*[+-]\d\d?(?::?\d\d)?(?![.,]\d)"):
        for found in re.findall(pattern, text):
            try:
                return NamedZone(found, zones.parse_zone(found))
            except ValueError:
                continue
    if found := re.search(r"(?i:UTC|GMT)\s*([+-]\d\d?[.,]\d+)", text):
        return offset_in(found[1])
    words = " ".join(re.findall(r"[^\W\d_]+", text.lower()))
    if found := re.search(r"(?<!australian )\b(eastern|central|mountain|pacific) (prevailing )?time", words):
        return NamedZone(found[0].title(), _changing(f"{found[1][0].upper()}ST", own))
    for pattern, name in _SPELT_OUT.items():
        if found := re.search(rf"\b(?:{pattern})", words):
            return abbreviated({name}, own) if name in HOURS else NamedZone(found[0].title(), name)
    return _time_of_a_place(words, own)


def offset_in(cell: str) -> NamedZone | None:
    """Reads a cell that holds only an offset from UTC in hours, such as -7, 5.5 or +01:00."""
    found = re.fullmatch(r"([+-]?)(\d\d?)(?::?([0-5]\d)|([.,]\d+))?(?: ?h\w*)?", cell.replace("\u2212", "-"))
    if not found:
        return None
    hours = int(found[2]) + int(found[3] or 0) / 60 + float((found[4] or "0").replace(",", "."))
    seconds = round(hours * HOUR) * (-1 if found[1] == "-" else 1)
    return NamedZone(cell, zones.fixed(seconds)) if abs(seconds) < zones.OFFSET_LIMIT else None


def abbreviations_in(text: str) -> set[str]:
    """Finds abbreviations that stand alone. The PT of a code such as PT0009 does not."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})-?\d(?=[A-Z]{3})|(?i:(?<=utc)|(?<=gmt))\d+", " ", text)
    return {
        word.upper()
        for word in re.findall(r"[A-Za-zÀ-ž\d]+", spaced)
        if word.upper() in (*ABBREVIATIONS, "ZULU")
        and (word.upper() not in _ALSO_WORDS or word.isupper() or re.search(rf"(?i)(_{word}|\best)\)?$", spaced))
    }


def abbreviated(names: set[str], own: str) -> NamedZone | None:
    """Returns the zone that some abbreviations stand for together, as CET and CEST do."""
    for name, (_, summer, _) in _WITH_SUMMER_TIME.items():
        if used := sorted(
            n for n in names if _PREVAILING.get(n) == name or {name, summer} <= names & {n, name, summer}
        ):
            return NamedZone("/".join(used), own if fits(used[0], own) else _changing(name, own))
    if names & {"UTC", "GMT", "ZULU"}:
        return NamedZone("UTC", "UTC")
    if not names:
        return None
    name = min(names, key=lambda name: (name not in _WITH_SUMMER_TIME, name))
    is_own, seconds = fits(name, own), seconds_of(name, own)
    if is_own and seconds == zones.offsets_of(own)[1]:  # its summer time, or the only time that it has
        return NamedZone(name, own, is_own=True)
    changing = _changing(name, own) if name in _WITH_SUMMER_TIME else None
    return NamedZone(name, zones.fixed(seconds), changing, is_own)


def fits(name: str, own: str) -> bool:
    """Tells whether the substation's zone goes by this abbreviation, or keeps the standard time that it stands for."""
    return name in _own_abbreviations(own) or HOURS.get(name, 99) * HOUR == zones.offsets_of(own)[0]


def seconds_of(name: str, own: str) -> int:
    return _own_abbreviations(own).get(name, round(HOURS[name] * HOUR))


def _changing(name: str, own: str) -> str:
    standard, summer = zones.offsets_of(own)
    return own if fits(name, own) and standard != summer else _WITH_SUMMER_TIME[name][2]


def _own_abbreviations(own: str) -> dict[str, int]:
    moments = [datetime(zones.REFERENCE_YEAR, month, 1, tzinfo=zones.tzinfo_of(own)) for month in (1, 7)]
    local = {name: zones.offsets_of(own)[0] for name, places in _LOCAL_USES.items() if re.search(places, own)}
    return local | {each.tzname() or "": zones.offset_at(each) for each in moments}


def _as_windows_lists_it(text: str, own: str) -> NamedZone | None:
    """Reads a name such as "(UTC+01:00) Amsterdam, Berlin", whose offset is only that of the zone's standard time."""
    if not (found := re.search(r"(?m)(?:^\W*|: )(\((?:UTC|GMT)([+-]\d\d:\d\d)\) ([A-Z][A-Za-z, ]{2,80}))", text)):
        return None
    for place in found[3].split(","):
        named = written_out(f"{place} time", own)
        if named and zones.offsets_of(named.zone)[0] == zones.offsets_of(f"UTC{found[2]}")[0]:
            return NamedZone(found[1].strip(", "), named.zone)
    return None


def _time_of_a_place(words: str, own: str) -> NamedZone | None:
    """Reads names such as India Standard Time and London time."""
    for found in re.finditer(r"((?:\b\w+ ){1,3}?)(?:(standard|daylight|summer) )?time\b", words):
        names = found[1].split()
        for place in (" ".join(names[first:]) for first in range(len(names))):
            candidates = _zones_by_place().get(place, [])
            if own not in candidates and len(set(map(zones.offsets_of, candidates))) != 1:
                continue
            zone = own if own in candidates else candidates[0]
            standard, summer = zones.offsets_of(zone)
            meant = {None: zone, "standard": zones.fixed(standard)}.get(found[2], zones.fixed(summer))
            return NamedZone(" ".join(filter(None, [place, found[2], "time"])).title(), meant, is_own=zone == own)
    return None


@cache
def _zones_by_place() -> dict[str, list[str]]:
    def table(name: str) -> list[list[str]]:
        lines = resources.files("tzdata.zoneinfo").joinpath(name).read_text("utf-8").splitlines()
        return [line.split("\t") for line in lines if not line.startswith("#")]

    countries, places = dict(table("iso3166.tab")), dict[str, list[str]]()
    for country, _, zone, *_ in table("zone.tab"):
        for place in {countries[country].lower(), zone.rpartition("/")[2].replace("_", " ").lower()}:
            places.setdefault(place, []).append(zone)
    known = {place: each for place, each in places.items() if place not in _NOT_PLACES}
    return known | {place: [zone] for place, zone in _PLACES.items()}
