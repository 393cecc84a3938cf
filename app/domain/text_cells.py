"""Keeps a spreadsheet from running a CSV file's text as a formula, in a way that can be undone."""

import re

_LIKE_A_FORMULA = re.compile(r"['\s]*[=+\-@\t\r]")
"""Text that already looks guarded matches too. It gets one more apostrophe, so that removing one restores it."""


def looks_like_a_formula(text: str) -> bool:
    return bool(_LIKE_A_FORMULA.match(text))


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return f"'{text}" if looks_like_a_formula(text) else text


def unguarded(cell: str) -> str:
    """Undoes `guarded` for a cell of a CSV file. A workbook's cells have a type, and are written without a guard."""
    return cell.removeprefix("'") if looks_like_a_formula(cell) else cell
