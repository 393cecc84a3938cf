"""Well above real use: ten years of 5-minute readings are a little over a million rows."""

from app.domain.errors import TooLarge

MEGABYTE = 1_000_000
LARGEST_UPLOAD = 128 * MEGABYTE
LARGEST_UNPACKED = 300 * MEGABYTE
MOST_ROWS = 2_000_000
MOST_COLUMNS = 1500
MOST_CELLS = 10_000_000
"""Of the columns that are read, or of a whole worksheet."""


def check(count: int, most: int, what: str) -> None:
    if count > most:
        raise TooLarge(f"The file has over {most:,} {what}. Send it in parts, or leave out what is not needed.")
