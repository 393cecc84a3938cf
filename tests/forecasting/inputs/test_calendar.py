import os
import shutil
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest

from app.forecasting.inputs.calendar import Place, calendar_of
from tests.support.series import utc


@pytest.mark.parametrize(
    ("place", "day", "weekend", "holiday"),
    [
        (Place("Europe/London", "GB"), "2026-04-06", False, True),
        (Place("Europe/London", "GB", "SCT"), "2026-04-06", False, False),
        (Place("Europe/Berlin", "DE", "BY"), "2026-01-06", False, True),
        (Place("Europe/Berlin", "DE"), "2026-01-06", False, False),
        (Place("Asia/Riyadh", "SA"), "2026-07-10", True, False),
        (Place("Asia/Riyadh", "SA"), "2026-07-12", False, False),
        (Place("Asia/Shanghai", "CN"), "2024-10-12", False, False),
        (Place("Asia/Shanghai", "CN"), "2024-10-13", True, False),
        (Place("Europe/Budapest", "HU"), "2025-05-17", False, False),
        (Place("Asia/Kuala_Lumpur", "MY", "03"), "2026-07-10", True, False),
        (Place("Asia/Kuala_Lumpur", "MY"), "2026-07-10", False, False),
        (Place("Europe/Stockholm", "SE"), "2026-06-19", False, True),
        (Place("Europe/Stockholm", "SE"), "2026-07-12", True, False),
        (Place("UTC"), "2026-07-12", True, False),
        (Place("UTC"), "2026-12-25", False, False),
    ],
    ids=str,
)
def test_weekends_and_holidays_are_those_of_the_place(place, day, weekend, holiday):
    noon = calendar_of(place, utc(f"{day} 10:00"), 1)
    assert (noon.weekend[0], noon.holiday[0]) == (weekend, holiday)


def test_hours_are_those_on_the_local_clock():
    assert list(calendar_of(Place("Europe/Amsterdam"), utc("2026-10-24 23:00"), 4).hour) == [1, 2, 2, 3]
    assert list(calendar_of(Place("Asia/Kolkata"), utc("2026-12-31 22:30"), 3).hour) == [4, 5, 6]


@pytest.mark.parametrize("zone", ["America/Vancouver", "Africa/Casablanca", "America/Asuncion", "Australia/Sydney"])
def test_summer_time_changes_only_when_the_clock_does(zone):
    years = calendar_of(Place(zone), utc("2023-06-01 00:00"), 5 * 8760)
    clock_changes = np.flatnonzero(np.diff(years.wall) != 1)
    assert len(clock_changes) > 1
    assert list(np.flatnonzero(np.diff(years.summer_time))) == list(clock_changes)


@pytest.mark.parametrize(("version", "hour"), [("2020a", "12"), (None, "12"), ("2999a", "21")])
def test_the_newer_of_the_systems_and_the_packages_zone_rules_are_used(tmp_path, version, hour):
    """The system's rules are played by a folder in which London has Tokyo's time."""
    (tmp_path / "Europe").mkdir()
    shutil.copy(files("tzdata") / "zoneinfo/Asia/Tokyo", tmp_path / "Europe/London")
    if version:
        (tmp_path / "tzdata.zi").write_text(f"# version {version}\n")
    code = f"from app.domain.time import local_time; print(local_time({utc('2026-01-15 12:00')}, 'Europe/London').hour)"
    env = os.environ | {"PYTHONTZPATH": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True).strip() == hour
