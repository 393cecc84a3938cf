"""Files that are not plain tables: NEM12, dates across the top, and the downloads of weather services."""

from datetime import date, time

import numpy as np
import pytest

from app.domain.errors import Ambiguous, InvalidReadings
from app.domain.time import DAY
from app.readers.formats.csv_sheet import sheet_of
from app.readers.layouts import dates_across
from app.readers.options import Defaults, WeatherOptions
from app.readers.weather import read_weather
from tests.readers.test_files import NOW, read, readings, workbook
from tests.support.series import stamp, utc
from tests.support.service import codes, ok


def nem12(*records):
    return "\n".join(["100,NEM12,202601170900,FROM,TO", *records, "900"])


def channel(suffix, minutes=30):
    return f"200,NMI0000001,E1B1,1,{suffix},N1,METER,kWh,{minutes},"


def day(digits, value, count=48, quality="A"):
    return f"300,{digits},{f'{value},' * count}{quality},,,20260117090000,"


def test_nem12_is_in_market_time_and_may_change_its_interval(api):
    site = api.create(timezone="Australia/Sydney", unit="kW")
    ok(site.post("/load", nem12(channel("E1"), day(20260114, 1.5), channel("E1", 5), day(20260115, 0.5, 288))))
    hours = site.load(start="2026-01-13T00:00Z", end="2026-01-17T00:00Z")
    assert (next(iter(hours)), list(hours.values())) == ("2026-01-13T14:00:00Z", pytest.approx([3] * 24 + [6] * 24))


def test_nem12_leaves_out_null_intervals_and_asks_for_the_channel():
    content = nem12(
        *[channel("E1"), day(20260114, 0, quality="N"), day(20260115, 1000, quality="V"), "400,1,46,N,,"],
        *["400,47,48,A,,", channel("B1"), day(20260115, 2)],
    )
    with pytest.raises(Ambiguous) as refusal:
        read(content)
    assert refusal.value.choices == ["channel:E1", "channel:B1"]
    assert readings(content, where="channel:E1") == {"01-15T13:00": 1, "01-15T13:30": 1}


@pytest.mark.parametrize(
    "record", [day(20260114, 1, 47), day(20260114, 1, 96), day(20260114, 1).replace("1,1,A", "2,1.2.3,A")], ids=len
)
def test_a_faulty_nem12_day_is_refused_by_its_row(record):
    with pytest.raises(InvalidReadings, match="Row 3"):
        read(nem12(channel("E1"), record))


def across(corner, labels, days=("2026-01-15", "2026-01-16")):
    return [[corner, *days], *([label, hour, 24 + hour] for hour, label in enumerate(labels))]


HOURS = [f"{hour:02}:00" for hour in range(24)]
ACROSS = {
    "times": across("Time", HOURS),
    "no corner": across("", HOURS),
    "ends": across("Time", [*HOURS[1:], "24:00"]),
    "hours from 1": across("Hour", range(1, 25), ("15/01/2026", "16/01/2026")),
    "hours from 0": across("", range(24)),
    "hours ending": across("", [f"HE{hour:02}" for hour in range(1, 25)]),
    "a title, weekdays and totals": [
        ["From", "2026-01-15", "2026-01-16"],
        across("MW", [])[0],
        ["", "Thu", "Fri"],
        *across("", HOURS)[1:],
        ["Total", 276, 852],
    ],
    "whole times": [["time", *(f"2026-01-{d} {hour}" for d in (15, 16) for hour in HOURS)], ["load", *range(48)]],
}


@pytest.mark.parametrize("name", [*ACROSS, "a workbook"])
def test_dates_may_run_across_the_top(name):
    if name in ACROSS:
        content = "\n".join(",".join(map(str, row)) for row in ACROSS[name])
    else:
        content = workbook(across("", map(time, range(24)), (date(2026, 1, 15), date(2026, 1, 16))))
    parsed = read(content, "UTC")
    assert list(parsed.time) == [utc("2026-01-15") + 3600 * hour for hour in range(48)]
    assert list(parsed.values[:, 0]) == list(range(48))


@pytest.mark.parametrize(
    "table", ["Year,Month,Day,Hour,Minute,MW\n2026,1,15,10,0,4\n2026,1,15,11,0,5", "1768471200,4\n1768474800,5"]
)
def test_dates_in_a_title_head_no_table(table):
    content = f"Period,2026-01-15 10:00,2026-01-15 11:00\n{table}\n"
    assert dates_across.as_table(sheet_of(content.encode(), None)) is None


def test_the_corner_above_the_times_may_state_the_unit():
    assert readings("kW,2026-01-15,2026-01-16\n10:00,1000,3000\n11:00,2000,\n", "UTC") == {
        "01-15T10:00": 1,
        "01-15T11:00": 2,
        "01-16T10:00": 3,
    }


def stored(content, zone="Europe/Amsterdam", **options):
    parsed = read_weather(content.encode(), WeatherOptions(**options), Defaults(zone, "MW", NOW)).parsed
    return {
        stamp(time)[8:16]: {name: round(x, 2) for name, x in zip(parsed.fields, row, strict=True) if np.isfinite(x)}
        for time, row in zip(parsed.time, parsed.values, strict=True)
    }


KNMI = """# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)
# HH = hour (UT. 12 UT = 13 MET)
# STN,YYYYMMDD,   HH,   DD,   FH,    T,   TD,    Q,   RH,    P,    U

  260,20260715,   12,  230,   45,   55,  -12,   36,   -1,10132,   80
  260,20260715,   13,  240,   50,   61,     ,   72,   12,10130,   75
"""


def test_knmi_is_in_tenths_and_its_rh_is_rain():
    first = {"temperature": 5.5, "dew_point": -1.2, "irradiance": 100, "wind_speed": 4.5, "humidity": 80}
    assert stored(KNMI)["15T11:00"] == first | {"pressure": 1013.2, "precipitation": 0}
    assert stored(KNMI)["15T12:00"]["precipitation"] == 1.2
    assert stored(KNMI, column="temperature:T", scale=0.1, unit="C")["15T11:00"]["temperature"] == 5.5


def test_noaa_isd_is_unpacked_without_its_missing_and_wrong_values():
    content = """STATION,DATE,REPORT_TYPE,WND,CIG,TMP,DEW,SLP
1,2026-07-15T10:00:00,FM-12,"090,1,N,0082,1","99999,9,9,N","+0012,1","-0120,1","10182,1"
1,2026-07-15T10:00:00,FM-15,"090,1,N,0080,1","99999,9,9,N","+0010,1","-0120,1","99999,9"
1,2026-07-15T11:00:00,FM-15,"999,9,9,9999,9","99999,9,9,N","+0155,1","+0900,3","99999,9"
"""
    assert stored(content) == {
        "15T10:00": {"temperature": 1.2, "dew_point": -12, "wind_speed": 8.2, "pressure": 1018.2},
        "15T11:00": {"temperature": 15.5},
    }


@pytest.mark.parametrize("row", ["50,10,29.92,0.1", "10,4.47,1013.21,2.54"])
def test_noaa_lcd_is_in_standard_time_and_in_either_system_of_units(row):
    names = "HourlyDryBulbTemperature,HourlyWindSpeed,HourlySeaLevelPressure,HourlyPrecipitation"
    content = (
        f"STATION,DATE,REPORT_TYPE,{names},DailyAverageDryBulbTemperature\n1,2026-07-15T10:51:00,FM-15,{row},\n"
        "1,2026-07-15T11:10:00,FM-16,99s,,,0.1,\n1,2026-07-15T23:59:00,SOD  ,,,,,60\n"
    )
    expected = {"temperature": 10, "wind_speed": 4.47, "pressure": 1013.21, "precipitation": 2.54}
    assert stored(content, "America/Chicago") == {"15T16:51": expected}


PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n52.5,13.4,38.0,0,GMT,GMT\n"
CURRENT = "\ntime,temperature_2m (°C),wind_speed_10m (km/h),is_day ()\n2026-01-15T10:15,9,9,1\n"
QUARTERS = "\ntime,temperature_2m (°C)\n" + "".join(f"2026-01-15T10:{minute},8\n" for minute in ("00", 15, 30))
HOURLY = "\ntime,temperature_2m (°C)\n2026-01-15T10:00,1\n2026-01-15T11:00,2\n"
DAILY = "\ntime,temperature_2m_max (°C),rain_sum (mm)\n2026-01-15,7,7\n2026-01-16,7,7\n"


@pytest.mark.parametrize("tables", [CURRENT + HOURLY, HOURLY + DAILY, CURRENT + QUARTERS + HOURLY + DAILY], ids=len)
def test_of_open_meteos_tables_the_hourly_one_is_read(tables):
    assert stored(PLACE + tables) == {"15T10:00": {"temperature": 1}, "15T11:00": {"temperature": 2}}


def test_open_meteos_daily_values_are_refused():
    with pytest.raises(InvalidReadings, match="no hourly values"):
        stored(PLACE + DAILY)


def test_open_meteos_instant_sun_is_not_of_the_hour_before():
    content = PLACE + "\ntime,shortwave_radiation_instant (W/m²),rain (mm)\n2026-01-15T10:00,100,1\n"
    assert stored(content) == {"15T09:00": {"precipitation": 1}, "15T10:00": {"irradiance": 100}}


@pytest.mark.parametrize(
    ("first", "options", "observed"),
    [
        ("temperature_2m", {}, {None: 1}),
        ("cloud_cover", {}, {}),
        ("cloud_cover", {"column": "temperature:previous_day1", "kind": "observed"}, {}),
    ],
)
def test_open_meteos_previous_days_are_stored_as_forecasts_of_that_age(site, first, options, observed):
    names = f"{first},temperature_2m_previous_day1 (°C),temperature_2m_previous_day3 (°C)"
    receipt = ok(site.post("/weather", f"{PLACE}\ntime,{names}\n2026-06-09T10:00,1,2,3\n", **options))
    versions = ok(site.get("/weather", raw=True, start="2026-06-09T00:00Z", end="2026-06-10T00:00Z"))["readings"]
    ages = {
        each["issued_at"] and (utc("2026-06-09 10:00") - utc(each["issued_at"][:16])) / DAY: each for each in versions
    }
    assert {age: each["temperature"] for age, each in ages.items()} == observed | {1: 2, 3: 3}
    assert "earlier_forecasts" in codes(receipt)
