"""Recognises units as files write them, and converts them to the units in which values are stored."""

import re
from dataclasses import dataclass

from app.domain.errors import InvalidReadings


@dataclass(frozen=True)
class Conversion:
    factor: float = 1
    offset: float = 0
    accumulated: bool = False
    """If true, the value is a total over its interval, and must be divided by the interval's length in hours."""


LONGEST_UNIT = 7
"""A longer cell is taken for a column's name, even if it contains a unit."""

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
ELECTRIC = {
    prefix + kind + hours: (kind, Conversion(size, accumulated=bool(hours)))
    for prefix, size in _PREFIXES.items()
    for kind in ("W", "VA", "VAr", "A", "V")
    for hours in ("", "h")
    if not (hours and kind in ("A", "V")) and not (prefix in ("M", "G") and kind in ("A", "V"))
}
_SPELLED = {
    "kilo": "k",
    "mega": "M",
    "giga": "G",
    r"watts?[ _-]?hours?": "Wh",
    r"\bwatts?\b": "(W)",
    "watts?": "W",
    r"\bamp(?:s|eres?)?\b": "(A)",
    r"\bvolts?\b": "(V)",
}
_OTHER_SCRIPTS = {
    r"千瓦[时時]|キロワット時|\u043a\u0412\u0442\W?ч": " kWh",
    r"兆瓦[时時]|\u041c\u0412\u0442\W?ч": " MWh",
    r"千瓦|瓩|キロワット|㎾|\u043a\u0412\u0442": " kW",
    r"兆瓦|メガワット|㎿|\u041c\u0412\u0442": " MW",
}
_UNIT_WORD = re.compile(r"(?<![A-Za-z\d])[A-Za-z]{2,5}(?![A-Za-z])|(?<=[a-z])(?:[kK][wW]|M[wW]|[kKM]VA)[hH]?\b")
_BY_LOWER_CASE = {name.lower(): name for name in ELECTRIC}

_DEGREES = {"°C": Conversion(), "°F": Conversion(5 / 9, -160 / 9), "K": Conversion(offset=-273.15)}
_JOULES = {"J/m²": 1, "kJ/m²": 1e3, "J/cm²": 1e4, "MJ/m²": 1e6, "Wh/m²": 3600, "kWh/m²": 3.6e6}
WEATHER = {
    "temperature": _DEGREES,
    "dew_point": _DEGREES,
    "irradiance": {"W/m²": Conversion(), "kW/m²": Conversion(1000)}
    | {name: Conversion(joules / 3600, accumulated=True) for name, joules in _JOULES.items()},
    "wind_speed": {
        "m/s": Conversion(),
        "km/h": Conversion(1 / 3.6),
        "mph": Conversion(0.44704),
        "kn": Conversion(1852 / 3600),
    },
    "humidity": {"%": Conversion(), "fraction": Conversion(100)},
    "pressure": {
        "hPa": Conversion(),
        "Pa": Conversion(0.01),
        "kPa": Conversion(10),
        "inHg": Conversion(33.8639),
        "mmHg": Conversion(1.33322),
    },
    "precipitation": {"mm": Conversion(), "cm": Conversion(10), "inch": Conversion(25.4)},
}
_ALIASES = {
    "°C": "c|degc|celsius",
    "°F": "f|degf|fahrenheit|tmpf|dwpf",
    "K": "kelvin",
    "m/s": "ms|mps|m/sec|met(?:re|er)s per second",
    "km/h": "kmh|kph|kmph|km/hr|km/hour|(?:km|kilomet(?:re|er)s) per hour",
    "mph": r"mp/h|mi/hr?|miles(?:/h\w*)?",
    "kn": "kt|kts|sknt|knots?",
    "%": "pct|percent",
    "hPa": "mb|mbar",
    "inch": "in$|inches",
}
_BEFORE_A_UNIT = r"(temperature|temp(?!erat)|point|dewpt|bulb|speed|precipitation|precip(?!it)|rain|rate)(?=[a-z])"
"""A unit may follow these words without a space, as in tempf."""


def in_latin(text: str) -> str:
    """Writes the electrical units in a text by their usual symbols."""
    for pattern, symbol in _OTHER_SCRIPTS.items():
        text = re.sub(pattern, symbol, text, flags=re.IGNORECASE)
    text = re.sub(r"(?i)((?:[x*\u00d7(\[] ?|\bin )10+)(?=[kMG]W|[kM]VA)", r"\1 ", text)  # as in (x1000kW)
    text = re.sub(r"\b([kKMG]) ?(W|VA)(?:[ ·⋅.*-]?(h))?\b", r"\1\2\3", text)
    return re.sub(r"(?<=W)h ?/ ?h\b", "", text)


def electric_unit_in(text: str) -> str | None:
    """Finds an electrical unit in a text. One letter counts only in brackets or at the end, so "Feeder A" has none."""
    text = in_latin(text)
    for pattern, short in _SPELLED.items():
        text = re.sub(pattern, short, text, flags=re.IGNORECASE)
    text = re.sub(r"(?i)\b(phase|fase|ph)\.? ?\([AWV]\)", "", text)
    words = [
        (unit, bool(re.search(r"\d ?$", text[max(0, found.start() - 2) : found.start()])))
        for found in _UNIT_WORD.finditer(text)
        if (unit := _BY_LOWER_CASE.get(found[0].lower()))
        and (unit[0] in "kMG" or unit in text or f"({found[0]})" in text)
    ]
    letters = ["".join(each) for each in re.findall(r"[(\[/]\s*([AWV])\s*(?:[)\]]|$)|(?:_|\bin )([W])$", text)]
    if letters and all(is_rating for _, is_rating in words):  # "11 kV (A)" is a current, and "kW (A)" is a phase
        return "A" if "A" in letters and re.search("(?i)current|amp|strom", text) else max(letters)
    return words[-1][0] if words else None


def load_conversion(unit: str, to: str) -> tuple[str, Conversion]:
    """Returns the proper spelling of `unit`, and the conversion from it to the unit `to`."""
    name = _BY_LOWER_CASE.get(unit.strip().lower()) or electric_unit_in(unit)
    if name is None:
        raise InvalidReadings(f"The unit {unit!r:.40} is unknown. Set unit to one such as kW, MW, kWh, MWh, MVA or A.")
    (kind, given), (wanted_kind, wanted) = ELECTRIC[name], ELECTRIC[to]
    if kind != wanted_kind:
        raise InvalidReadings(
            f"The values are in {name}, which cannot be converted to the substation's unit, {to}. Choose another "
            f"column, or set unit={to} and set scale to the factor that converts them."
        )
    return name, Conversion(given.factor / wanted.factor, accumulated=given.accumulated)


def weather_unit_in(text: str, variable: str) -> str | None:
    def plain(written: str) -> str:
        return re.sub(r"[°º^]|\u00c2", "", written.lower().replace("²", "2").replace("℃", " c").replace("℉", " f"))

    spaced = re.sub(r"[_()\[\]]", " ", plain(re.sub(r"°|(?<=[a-z])(?=[CFK]$)", " ", text))).strip()
    spaced = re.sub(_BEFORE_A_UNIT, r"\1 ", spaced)
    if variable == "precipitation":
        spaced = re.sub(r" ?(?:/|per ) ?(?:h|hr|hour)\b", "", spaced)
    for name in sorted(WEATHER[variable], key=len, reverse=True):
        written = re.escape(plain(name)).replace("/", "[/ ]?")
        if re.search(rf"(?<![a-z/])(?:{written}|{_ALIASES.get(name, '(?!)')})(?![a-z/])", spaced):
            return name
    return None


def is_unit(cell: str) -> bool:
    """Tells whether a cell holds nothing but a unit."""
    bare = cell.strip("()[] ").removeprefix("in ")
    return (
        " " not in bare
        and len(bare) <= LONGEST_UNIT
        and bool(electric_unit_in(f"({bare})") or any(weather_unit_in(bare, name) for name in WEATHER))
    )
