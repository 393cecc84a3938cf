"""Tells the user which command-line flag stands for each option that a message names.

Messages use the API's option names. This module appends a sentence to a message, and never rewrites it.
"""

import re
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING

from app.domain.errors import Ambiguous, InvalidRequest, describe_faults

if TYPE_CHECKING:
    from pydantic import ValidationError

Flags = Mapping[str, str]


def _alike(names: str) -> dict[str, str]:
    return {name: f"--{name.replace('_', '-')}" for name in names.split()}


OF_FORECASTS = _alike("origin interval_minutes updating")
OF_SHEETS = _alike("ignore sheet decimal encoding")
OF_LOAD = _alike("column time_column sheet where stamps scale date_order decimal encoding interval_minutes readings")
OF_LOAD |= {"timezone": "--file-timezone", "unit": "--file-unit", "the weather route": "--weather-column"}
OF_BACKTESTED_LOAD = OF_LOAD | {"interval_minutes": "--file-interval-minutes"}
OF_DRIVERS = OF_LOAD | _alike("issued_at")
OF_WEATHER = OF_LOAD | _alike("kind issued_at") | {"column": "--weather-column", "unit": "--weather-unit"}

_QUOTED = re.compile(r"""(?<!\w)(['"]).*?\1(?!\w)""")
"""Matches quoted text, such as a column's name. That text is the user's, so it never names an option."""


def with_flags(about: Exception | str, flags: Flags) -> str:
    """Returns the message, followed by a sentence that gives the flag for each option it names."""
    ours = _QUOTED.sub("''", str(about))
    pairs = {name: f"{name} is {flag}" for name, flag in flags.items() if _names(ours, name)}
    if isinstance(about, Ambiguous) and about.choices and f"{about.option}=" in ours and about.option in pairs:
        pairs[about.option] += f" (as in {flags[about.option]} {shlex.quote(about.choices[0])})"
    return f"{about} On the command line, {', '.join(pairs.values())}." if pairs else str(about)


def _names(message: str, option: str) -> bool:
    """Tells whether the message names the option.

    A plain word such as column counts only in "set column", "with column", "use column", "column=" or an opening
    "column:", because it also occurs in ordinary sentences.
    """
    pattern = rf"\b(?:[Ss]et|with|use) {option}\b|\b{option}=|^{option}:" if option.isalpha() else rf"\b{option}\b"
    return bool(re.search(pattern, message))


def refusal(error: "ValidationError", flags: Flags) -> InvalidRequest:
    """Builds an error that lists each fault under its flag. A field that `flags` lacks has a flag of the same name."""
    faults = []
    for fault in error.errors():
        field, *within = map(str, fault["loc"])
        faults.append({**fault, "loc": [flags.get(field) or _alike(field)[field], *within]})
    return InvalidRequest(describe_faults(faults))
