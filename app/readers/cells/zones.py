"""Time zones as files name them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from app.domain.time import HOUR, Instant, parse_timezone

_STANDARD = {
    "WET": (0, "WEST", "Europe/Lisbon"),
    "GMT": (0, "BST", "Europe/London"),
    "CET": (1, "CEST", "Europe/Brussels"),
    "MEZ": (1, "MESZ", "Europe/Berlin"),
    "EET": (2, "EEST", "Europe/Athens"),
    "EST": (-5, "EDT", "America/New_York"),
    "CST": (-6, "CDT", "America/Chicago"),
    "MST": (-7, "MDT", "America/Denver"),
    "PST": (-8, "PDT", "America/Los_Angeles"),
    "AEST": (10, "AEDT", "Australia/Sydney"),
    "NZST": (12, "NZDT", "Pacific/Auckland"),
}
"""Each standard time's hours from UTC, its summer time, and a zone that changes between the two."""

HOURS = {"Z": 0, "UTC": 0} | {name: hours for name, (hours, _, _) in _STANDARD.items()}
HOURS |= {summer: hours + 1 for hours, summer, _ in _STANDARD.values()}
CHANGING = {name: zone for name, (_, _, zone) in _STANDARD.items()}
_PREVAILING = {"EPT": "EST", "ET": "EST", "CPT": "CST", "MPT": "MST", "PPT": "PST", "PT": "PST"}
_SPELT_OUT = {
    "australian eastern standard time": "AEST",
    "australian eastern daylight time": "AEDT",
    "australian central standard time": "ACST",
    "new zealand standard time": "NZST",
    "central european summer time": "CEST",
    "central european standard time": "CET",
    "central european time": "CET",
    "eastern european time": "EET",
    "greenwich mean time": "UTC",
    "coordinated universal time": "UTC",
    "british summer time": "BST",
} | {
    f"{region} {season} time": f"{region[0]}{season[0]}T".upper()
    for region in ("eastern", "central", "mountain", "pacific")
    for season in ("standard", "daylight")
}
_OFFSET = r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?(\d\d))?"


def parse_zone(text: str) -> str:
    """An IANA name, or a fixed offset written as UTC+01:00."""
    if found := re.fullmatch(
        _OFFSET, re.sub(r"^(UTC|GMT|) (?=\d)", r"\1+", text.upper()).strip()
    ):  # a URL's + is a space
        if int(found[2]) > 14 or int(found[3] or 0) > 59:
            raise ValueError(f"{text!r} is no offset from UTC: give one such as UTC+01:00")
        return f"UTC{found[1]}{int(found[2]):02}:{found[3] or '00'}"
    return parse_timezone(text)


def fixed(seconds: int) -> str:
    return (
        f"UTC{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}" if seconds else "UTC"
    )


def standard_time_of(zone: str) -> str:
    offsets = (datetime(2026, month, 1, tzinfo=ZoneInfo(zone)).utcoffset() or timedelta() for month in (1, 7))
    return fixed(int(min(offsets).total_seconds()))


def tzinfo_of(zone: str) -> tzinfo:
    if found := re.fullmatch(_OFFSET, zone):
        return timezone(int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3])))
    return ZoneInfo(zone)


def changes_near(zone: str, time: Instant) -> bool:
    """Whether the clocks change within two hours of it."""
    before, after = (datetime.fromtimestamp(time + hours * HOUR, tzinfo_of(zone)).utcoffset() for hours in (-2, 2))
    return before != after


def zone_in(text: str) -> str | None:
    """The zone that a header or a title names. A bare standard time, such as CET, comes back as that."""
    for pattern in (r"[A-Z][a-z]+/[A-Z][A-Za-z_/-]+", r"(?i:UTC|GMT)\s*[+-]\d\d?(?::?\d\d)?"):
        for found in re.findall(pattern, text):
            try:
                return parse_zone(found)
            except ValueError:
                continue
    if named := re.search(r"(?<!australian )\b(eastern|central|mountain|pacific) (prevailing )?time", text.lower()):
        return CHANGING[f"{named[1][0].upper()}ST"]
    if spelt := next((name for words, name in _SPELT_OUT.items() if words in " ".join(text.lower().split())), None):
        return spelt if spelt in _STANDARD else fixed(int(3600 * (HOURS | {"ACST": 9.5})[spelt]))
    words = set(re.findall(r"[A-Z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).upper()))
    words -= {
        word for word in ("EST", "ET", "PT", "WEST", "WET") if word not in text and word.lower() != text.lower()[-3:]
    }
    for name, (_, summer, zone) in _STANDARD.items():
        if {name, summer} <= words or any(_PREVAILING.get(word) == name for word in words):
            return zone
    if words & {"UTC", "GMT", "ZULU"} or "MESS_DATUM" in text:  # the German weather service's times
        return "UTC"
    standard = next((name for name in _STANDARD if name in words), None)
    return standard or next(
        (fixed(3600 * HOURS[word]) for word in sorted(words - {"Z", "WEST"}) if word in HOURS), None
    )
