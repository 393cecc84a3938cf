"""Sets the size limits of an upload. For scale, ten years of 5-minute readings are about a million rows."""

from app.domain.errors import TooLarge

MEGABYTE = 1_000_000
LARGEST_UPLOAD = 128 * MEGABYTE
LARGEST_TEXT = 160 * MEGABYTE
"""This limits a file's text in UTF-8, which can be longer than the upload that it was decoded or unpacked from."""
LARGEST_UNPACKED = 300 * MEGABYTE
MOST_ROWS = 2_000_000
MOST_COLUMNS = 1500
MOST_CELLS = 10_000_000
"""This counts the cells in the columns that are read, and all the cells of a workbook."""
MOST_UNDATED = 200_000
"""Each value in a total, a note or a repeated header is judged by itself, which is slow."""
MOST_SHEETS = 400
"""A workbook may have a sheet for each day of a year."""
LONGEST_CELL = 250
"""A cell is cut off after this many characters. No time, number or name is longer, and patterns are slow on more."""

REMEDY = "Send it in parts, or leave out what is not needed."


def check(count: int, most: int, what: str) -> None:
    if count > most:
        raise TooLarge(f"The file exceeds the limit of {most:,} {what}. {REMEDY}")
