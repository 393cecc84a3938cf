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
