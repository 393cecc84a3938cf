"""Time zones as titles, headers and cells name them, and letters that only look like one."""

import pytest

from app.domain.errors import Ambiguous
from tests.readers.test_files import read, readings, workbook


def outcome(content, zone, **options):
    """The first time in UTC, and the codes of the warnings."""
    (time,) = readings(content, zone, **options)
    return time[6:], [warning.code for warning in read(content, zone, **options).warnings]


def titled(title, day="2026-01-15"):
    return f"{title}\n\ntime,load\n{day} 10:00,4\n"


@pytest.mark.parametrize(
    ("title", "zone", "in_utc"),
    [
        ("Supply point,PT0002000012345678XY", "Europe/Lisbon", "10:00"),
        ("Country: PT", "Europe/Lisbon", "10:00"),
        ("Hourly load (PT)", "Europe/Lisbon", "10:00"),
        ("Meter 7,CT 400:5,PT 100:1", "America/Chicago", "16:00"),
        ("Real time PT ratio,100", "America/Chicago", "16:00"),
        ("Flow through PST 2", "Europe/Brussels", "09:00"),
        ("Phase shifter (PST)", "Europe/Brussels", "09:00"),
        ("POSTE EST ET OUEST", "Europe/Paris", "09:00"),
        ("Load zone: WEST", "America/Chicago", "16:00"),
        ("Customer,CST Brands Inc", "America/New_York", "15:00"),
        ("Time zone: CST", "Asia/Shanghai", "02:00"),
        ("Time zone: CST", "America/Chicago", "16:00"),
        ("Times are in PST", "Asia/Manila", "02:00"),
        ("Timezone,IST", "Asia/Kolkata", "04:30"),
        ("Timezone,IST", "Asia/Jerusalem", "08:00"),
        ("Time zone: AST", "Asia/Riyadh", "07:00"),
        ("Time zone: PT", "Europe/Lisbon", "10:00"),
        ("Time zone: CEST", "Europe/Berlin", "09:00"),
        ("Time zone: local", "Asia/Tokyo", "01:00"),
        ("Report in UTC", "Asia/Tokyo", "10:00"),
    ],
)
def test_a_title_that_names_no_other_zone_gives_no_warning(title, zone, in_utc):
    assert outcome(titled(title), zone) == (in_utc, [])


@pytest.mark.parametrize(
    ("title", "in_utc"),
    [
        ("Report time zone: CST", "16:00"),
        ("All times are in PT", "18:00"),
        ("Hourly load (EST)", "15:00"),
        ("Lastgang CET/CEST", "09:00"),
        ("Zeitzone,MEZ", "09:00"),
        ("Fuseau horaire : UTC+1", "09:00"),
        ("Time zone,US/Eastern", "15:00"),
        ("Time zone: EST5EDT", "15:00"),
        ("Times: IST", "04:30"),
        ("Time zone: UTC+5.5", "04:30"),
        ("Timestamps in India Standard Time", "04:30"),
        ("Time Zone,-7", "17:00"),
        ("Time Zone,-7,,\nElevation,5,,", "17:00"),
        ("UTC offset: +05:45", "04:15"),
        ("Latitude,Time Zone\n40,9.5", "00:30"),
        ("Source,Local Time Zone,Time Zone\nSAT,9,-3", "13:00"),
    ],
)
def test_another_zone_in_the_title_is_used_with_a_warning(title, in_utc):
    assert outcome(titled(title), "Asia/Tokyo") == (in_utc, ["other_timezone"])


def test_a_title_may_put_the_times_in_the_substations_standard_time():
    titles = ["Times are in local standard time", "Zeitangaben in Sommerzeit und Winterzeit"]
    assert [outcome(titled(title, "2026-07-15"), "Europe/Berlin") for title in titles] == [("09:00", []), ("08:00", [])]


def test_a_workbook_states_its_offset_in_a_cell():
    sheet = [["Site", "Height", "Time zone"], ["a", 5, -7], ["time", "load"], ["2026-07-15 10:00", 4]]
    assert outcome(workbook(sheet), "America/Denver")[0] == "17:00"


@pytest.mark.parametrize(
    ("name", "zone", "in_utc"),
    [
        ("Japan Standard Time", "UTC", "01:00"),
        ("China Standard Time", "America/Chicago", "02:00"),
        ("South Africa Standard Time", "UTC", "08:00"),
        ("Singapore Standard Time", "UTC", "02:00"),
        ("Atlantic Standard Time", "UTC", "14:00"),
        ("London time", "Asia/Tokyo", "09:00"),
        ("JST", "UTC", "01:00"),
        ("MST", "America/Phoenix", "17:00"),
        ("AEST", "Australia/Brisbane", "00:00"),
        ("local standard time", "Europe/Berlin", "09:00"),
        ("standard time", "Europe/Berlin", "09:00"),
    ],
)
def test_a_header_names_a_zone_in_july(name, zone, in_utc):
    assert outcome(f"Time ({name}),load\n2026-07-15 10:00,4\n", zone)[0] == in_utc


@pytest.mark.parametrize("name", ["Lunar Standard Time", "W. Europe Standard Time", "GMT Standard Time"])
def test_a_standard_time_that_is_unknown_or_may_have_summer_time_is_asked_about(name):
    with pytest.raises(Ambiguous, match="Set timezone"):
        read(f"Time ({name}),load\n2026-07-15 10:00,4\n")


def test_a_stated_zone_that_is_not_understood_gives_a_warning():
    assert outcome(titled("Time zone: Ortszeit Mond"), "UTC") == ("10:00", ["unknown_timezone"])


@pytest.mark.parametrize("row", ["2026-01-15 10:00 CST,,4", "2026-01-15 10:00,CST,4"])
def test_an_abbreviation_in_the_rows_means_the_substations_zone_if_it_fits(row):
    content = f"time,time zone,load\n{row}\n"
    assert [outcome(content, zone)[0] for zone in ("Asia/Taipei", "America/New_York")] == ["02:00", "16:00"]


@pytest.mark.parametrize(
    ("header", "minutes", "codes"),
    [
        ("time", range(30, 1441, 30), ["stamps_assumed"]),
        ("time", range(60, 2881, 60), ["stamps_assumed"]),
        ("time", range(0, 1441, 30), []),
        ("time", range(60, 1441, 30), []),
        ("start", range(30, 1441, 30), []),
    ],
)
def test_whole_days_that_end_at_midnight_look_like_interval_ends(header, minutes, codes):
    rows = "".join(f"2026-01-{15 + n // 1440} {n % 1440 // 60}:{n % 60:02},4\n" for n in minutes)
    assert [warning.code for warning in read(f"{header},load\n{rows}").warnings] == codes


@pytest.mark.parametrize(
    ("title", "zone", "in_utc", "warnings"),
    [
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)", "America/New_York", "14:00", []),
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)", "America/Chicago", "14:00", ["other_timezone"]),
        ('"(UTC+01:00) Amsterdam, Berlin, Bern, Rome"', "Europe/Vienna", "08:00", []),
        ('Time zone,"(UTC+00:00) Dublin, Edinburgh, Lisbon, London"', "Europe/London", "09:00", []),
        ("Time zone: (UTC-07:00) Arizona", "America/Denver", "17:00", ["other_timezone"]),
        ("Times (UTC) London substation", "Europe/London", "10:00", []),
        ("Horário de Brasília", "America/Manaus", "13:00", ["other_timezone"]),
        ("Время московское", "Asia/Yekaterinburg", "07:00", ["other_timezone"]),
        ("时间为北京时间", "Asia/Shanghai", "02:00", []),
    ],
)
def test_a_zone_may_be_named_as_windows_lists_it_or_in_its_own_language(title, zone, in_utc, warnings):
    assert outcome(titled(title, "2026-07-15"), zone) == (in_utc, warnings)
