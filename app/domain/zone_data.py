"""Chooses between the system's time zone rules and those of the `tzdata` package."""

import re
import zoneinfo
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import tzdata

VERSION_FILES = ("tzdata.zi", "+VERSION")
"""Linux names the version in the first line of the first file, and macOS in the second."""


def use_the_newer_rules() -> None:
    """Python prefers the system's rules, however old. This keeps them only if they are known to be newer."""
    if _system_version(zoneinfo.TZPATH) <= tzdata.IANA_VERSION:
        zoneinfo.reset_tzpath(to=())
        zoneinfo.ZoneInfo.clear_cache()


def _system_version(folders: Iterable[str]) -> str:
    """Returns a version such as 2026c, or an empty text if the system does not state one."""
    for path in (Path(folder, name) for folder in folders for name in VERSION_FILES):
        with suppress(OSError), path.open(errors="replace") as file:
            if version := re.search(r"\d{4}[a-z]+", file.readline()):
                return version[0]
    return ""
