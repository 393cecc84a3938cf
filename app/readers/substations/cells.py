"""Turns a setting into the cell of a sheet, and back. What each column holds follows from the settings' own schema."""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from app.domain.substation_settings import SubstationSettings
from app.domain.text_cells import guarded, unguarded
from app.readers.cells.numbers import NUMBER_LENGTH_LIMIT, Mark, marks_of
from app.readers.cells.shapes import shape_of

SPREADSHEET_PRECISION = 1e-14
"""A spreadsheet keeps 15 digits of a number, so two numbers that are relatively this close may be the same."""

_NUMBER = re.compile(
    r"(?P<sign>[-+\u2212\u2013]?) ?(?P<digits>[\d\s'\u2019.,]+?(?:[eE][-+]?\d+)?) ?(?P<unit>%|°|[a-zA-Z]*)"
)
_ACCOUNTANTS_MINUS = re.compile(r"\((\d.*)\)|(\d.*)-")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!)")
_STRAIGHT_QUOTES = str.maketrans("\u201c\u201d\u201e", '"""')
_UNITS = {"tolerance": "%", "latitude": "°", "longitude": "°", "elevation": "m", "minutes": "min"}
"""What may follow a number, by the last word of its setting's name. Any other setting is in the substation's unit."""
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Setting:
    name: str
    type: str
    """Its type in JSON Schema, such as `number` or `array`."""
    choices: tuple[str, ...]
    largest: float

    @property
    def is_number(self) -> bool:
        return self.type in ("number", "integer")

    @property
    def is_json(self) -> bool:
        return self.type in ("array", "object")


@cache
def settings_by_name() -> dict[str, Setting]:
    schema = SubstationSettings.model_json_schema()

    def forms(field: dict[str, Any]) -> Iterator[dict[str, Any]]:
        for form in field.get("anyOf", [field]):
            yield from forms(schema["$defs"][form["$ref"].rpartition("/")[2]]) if "$ref" in form else [form]

    def setting(name: str, form: dict[str, Any]) -> Setting:
        choices = form.get("enum", [form["const"]] if "const" in form else [])
        return Setting(name, form["type"], tuple(map(str, choices)), form.get("maximum", math.inf))

    return {name: setting(name, next(forms(field))) for name, field in schema["properties"].items()}


def cell_of(value: Any) -> Any:
    """Returns what an export holds for a setting, which is given as it is in JSON."""
    return None if value in ([], {}) else value


def is_cell_of(stored: Any, read: Any) -> bool:
    """Whether what was read is the stored setting, as far as a spreadsheet can hold it."""
    if isinstance(stored, float) and isinstance(read, float):
        return math.isclose(stored, read, rel_tol=SPREADSHEET_PRECISION)
    if isinstance(stored, str):
        return str(read or "").strip() in (stored.strip(), guarded(stored).strip())
    return False


def text_of(cell: str) -> str:
    """Removes from a CSV file's cell what keeps a spreadsheet from taking it for a formula or a number."""
    return found[1] if (found := _TEXT_FORMULA.fullmatch(cell)) else unguarded(cell)


def possible_marks(setting: Setting, cell: str) -> set[Mark]:
    """Returns the decimal marks with which the cell is a number that the setting can have."""
    found = _as_number(cell)
    marks = marks_of(shape_of(digits := found["digits"].strip())) if found else set()
    if len(marks) > 1 and (signs := set(digits) & set(".,")) and (setting.largest < 1000 or digits.startswith("0")):
        return {"point" if "." in signs else "comma"}  # it can hold no thousands
    return marks


def value_of(setting: Setting, text: str, mark_in: Callable[[str], Mark], unit: str) -> Any:
    """Returns None for a blank cell. `mark_in` settles a number such as 1,250, and `unit` is the one in its row."""
    if not text:
        return None
    if _SPREADSHEET_ERROR.fullmatch(text) and setting.name != "name":
        raise ValueError(f"the formula in this cell has no result ({text}). Mend it, and save it in a spreadsheet")
    if setting.is_number:
        return _number(setting, text, mark_in, unit)
    if setting.is_json:
        return _json(setting, text)
    if setting.type == "boolean":
        return _TRUTHS.get(text.lower(), text)
    if re.search(r"[\r\n]", text):
        raise ValueError("the cell holds a line break. Remove it, or check for a quote that is never closed")
    return next((choice for choice in setting.choices if choice.casefold() == text.casefold()), text.replace("\t", " "))


def _as_number(cell: str) -> re.Match[str] | None:
    if len(cell) >= NUMBER_LENGTH_LIMIT:
        return None
    text = unicodedata.normalize("NFKC", cell).removeprefix("'")
    return _NUMBER.fullmatch(f"-{found[1] or found[2]}" if (found := _ACCOUNTANTS_MINUS.fullmatch(text)) else text)


def _number(setting: Setting, text: str, mark_in: Callable[[str], Mark], unit: str) -> float | int:
    found, marks = _as_number(text), possible_marks(setting, text)
    if not (found and marks):
        raise ValueError(f"{text!r:.60} is not a number. Correct it, or leave the cell blank")
    if found["unit"].lower() not in ("", _UNITS.get(setting.name.rpartition("_")[2], unit).lower()):
        raise ValueError(f"{text!r:.60} is not in this setting's unit. Give the number alone")
    mark = marks.pop() if len(marks) == 1 else mark_in(text) if re.search("[.,]", text) else "point"
    digits = re.sub(rf"[^\deE+\-{'.' if mark == 'point' else ','}]", "", found["digits"]).replace(",", ".")
    value = float(digits) / (100 if found["unit"] == "%" else 1) * (1 if found["sign"] in ("", "+") else -1)
    return int(value) if setting.type == "integer" and value.is_integer() else value


def _json(setting: Setting, text: str) -> Any:
    for attempt in (text, text.translate(_STRAIGHT_QUOTES)):  # a spreadsheet may curl quotes as they are typed
        try:
            return json.loads(attempt)
        except (ValueError, RecursionError):
            continue
    example = '["a", "b"]' if setting.type == "array" else '{"name": 1}'
    raise ValueError(f"{text!r:.60} is not valid JSON. Write it in one cell, with double quotes, as in {example}")
