"""Reads what stands beside an electrical unit: a multiplier, as in "x1000 kW" or "万kW", or words that are unknown."""

import re
from dataclasses import dataclass

from app.readers.cells.units import electric_unit_in, in_latin

_WORDS = {
    r"十|\btens\b": 10,
    r"百|\bhundreds?\b|\bhundert\b": 100,
    r"千|천|\b(?:thousands?|tausend|tsd|duizend|milliers?|miles|milhares|mil|migliaia|tys|тыс\w*|ths)\b": 1e3,
    r"万|萬|만": 1e4,
    r"十万|\blakhs?\b": 1e5,
    r"百万|百萬|백만|\b(?:millions?|million(?:en|es)|millones|milioni|miljoen|mio|mln|млн)\b": 1e6,
    r"千万|\bcrores?\b": 1e7,
    r"亿|億|억": 1e8,
    r"\b(?:tenths?|zehntel)\b": 0.1,
    r"\bhundredths?\b": 0.01,
    r"(?<![\d,.])['\u2019]?000'?s?(?!\d)": 1e3,
}
_POWER_OF_TEN = r"(?:10 ?(?:\^|\*\*) ?-?\d|1e[-+]?0?\d|1(?:[, .]000)+|10+|0[.,]0*1)(?![\d^]|[.,]\d)"
_TIMES = r"(?:(?<![a-z])x|[\u00d7*])"
_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3", "⁴": "^4", "⁵": "^5", "⁶": "^6"})
_UNIT = r"(?<![a-z])(?:[kmg]?(?:w|var?)h?|k?a)(?![a-z])"

_HARMLESS = re.compile(
    r"in|of|en|de|as|units?|avg|average|mean|net|gross|total|sum|real|active|apparent|actual|measured|inst\w*|"
    r"import\w*|export\w*|delivered|received|load|demand|power|energy|consumption|ac|rms|el|e|phases?|ph|[abc]|l[123]?|"
    r"all|are|the|values?|data|readings?|werte|electric\w*|"
    r"hourly|half|interval|min|minutes?|[1-6]|10|15|20|30|60|per|hh|brutto|netto|mittel\w*|単位|单位"
)
_OTHER_UNITS = re.compile(r"[(\[]\s*(p\.?u\.?|%|hp|[kMG]?J|TWh?|MU|\w*btu|therms?)\s*[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class BesideUnit:
    multiplier: float = 1
    doubtful: str = ""
    """This is text that may change the size of the values, and was not understood for certain."""


def beside_unit(text: str) -> BesideUnit:
    """Reads a text that states the unit of some values. If it states none, any multiplier in it is doubtful."""
    plain = in_latin(text.translate(_SUPERSCRIPTS)).replace("_", " ").lower()
    if not electric_unit_in(text):
        found = _OTHER_UNITS.search(text)
        return BesideUnit(doubtful=found[0] if found else lone_multiplier(text))
    for words in sorted(_WORDS, key=lambda words: -_WORDS[words]):
        if re.search(rf"(?:{words})\W*(?:(?:of|de|di) )?\W*{_UNIT}|{_UNIT}\W*(?:in |en )?(?:{words})\W*$", plain):
            return BesideUnit(_WORDS[words])
    if found := re.search(rf"{_UNIT}\W*?{_TIMES} ?({_POWER_OF_TEN})", plain):
        return BesideUnit(_value(found[1]), found[0].strip())  # some meters mean that the kW were multiplied by it
    explicit = rf"(?:{_TIMES} ?|\b(?:in|units of) |(?<![\d.,])(?=0[.,]|10 ?[\^*]|1e))({_POWER_OF_TEN})\W*{_UNIT}"
    if found := re.search(explicit, plain) or re.search(rf"(?<![\d.,])({_POWER_OF_TEN}) ?{_TIMES} ?{_UNIT}", plain):
        return BesideUnit(_value(found[1]))
    if found := re.fullmatch(rf"([^\d]*)[(\[] ?(({_POWER_OF_TEN}) ?{_UNIT}) ?[)\]]", plain):
        is_rating = not all(map(_HARMLESS.fullmatch, re.findall(r"\w+", found[1])))  # as in "Transformer (100 kVA)"
        return BesideUnit(1 if is_rating else _value(found[3]), found[2])
    return BesideUnit(doubtful=_unknown_words(plain))


def lone_multiplier(text: str) -> str:
    """Finds a multiplier that stands beside no unit, as in "All values in thousands"."""
    found = re.search(rf"{_TIMES} ?{_POWER_OF_TEN}|\b(?:thousands|millions|000s|in tausend|in tsd)\b", text.lower())
    return found[0] if found else ""


def without_ratings(title: str) -> str:
    """Removes amounts such as "rated 10 MVA", which do not state the unit of the values. "x1000 kW" stays."""
    multiplied = rf"(?:{_TIMES}|['\u2019]|\bin) ?(?:{_POWER_OF_TEN}|000) ?[kmg]w"
    return re.sub(rf"(?i)({multiplied})|\d ?[a-z]+", r"\1", title)


def _value(number: str) -> float:
    if found := re.fullmatch(r"10 ?(?:\^|\*\*) ?(-?\d)", number):
        return 10.0 ** int(found[1])
    return float(number.replace(",", ".") if number.startswith("0") else re.sub(r"[, .]", "", number))


def _unknown_words(plain: str) -> str:
    """Looks at the words in the brackets of the unit, in brackets right after it, and between it and "in"."""
    brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", plain)
    beside = [text for text in brackets if re.search(_UNIT, text)][-1:]
    beside += re.findall(rf"{_UNIT}[)\]]? ?[(\[]([^()\[\]]*)[)\]]", plain)
    beside += re.findall(rf"\bin (\w+) (?:of )?{_UNIT}", plain)
    beside += re.findall(rf"{_UNIT}[)\]]? ?((?:/|{_TIMES}) ?\d[\d.,]*)", plain)
    beside += re.findall(rf"({_TIMES} ?\d[\d.,]*)\W*{_UNIT}", plain)
    words = re.findall(r"[/*\u00d7]? ?[^\W_]+|%", re.sub(_UNIT, " ", " ".join(beside)))
    return " ".join(dict.fromkeys(word.strip() for word in words if not _HARMLESS.fullmatch(word.strip())))
