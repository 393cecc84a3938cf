"""Exports as utilities have them."""

import io
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

from app.domain.errors import InvalidReadings
from app.readers.load import read_load
from app.readers.options import Defaults, LoadOptions, WeatherOptions
from app.readers.weather import read_weather
from tests.support.series import stamp, utc

NOW = utc("2026-12-01")


def read(content, zone="Europe/Amsterdam", **options):
    content = content.encode() if isinstance(content, str) else content
    return read_load(content, LoadOptions(**options), Defaults(zone, "MW", NOW))


def readings(*arguments, **options):
    parsed = read(*arguments, **options)
    parsed = parsed[parsed.has_value]
    return {stamp(time)[5:16]: round(value, 9) for time, value in zip(parsed.time, parsed.values[:, 0], strict=True)}


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {number}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


TWO_HOURS = {"06-15T08:00": 4.25, "06-15T09:00": 5.0}
CLEAN = "Time,Load\n2026-06-15 10:00,4.25\n2026-06-15 11:00,5\n"
SAME = {
    "a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("Load", "Charge réelle").encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "full-width digits": CLEAN.replace("4.25", "\uff14.\uff12\uff15"),
    "exponents": CLEAN.replace("4.25", "4.2500E+00").replace(",5", ",5.0000E+00"),
    "units behind two decimals": CLEAN.replace("4.25", "4.25 MW").replace(",5", ",5.00 MW"),
    "no header": CLEAN.partition("\n")[2],
    "titles, blanks and a total": "Report\nExported,2026-07-01 09:00\n\n" + CLEAN.upper() + "\n,\nTotal,9.25\n",
    "a row of units": "Time,Feeder 3\n,kW\n2026-06-15 10:00,4250\n2026-06-15 11:00,5000\n",
    "a unit with a space": "Time,Load (K W)\n2026-06-15 10:00,4250\n2026-06-15 11:00,5000\n",
    "a unit in the title": "Values in kW\nTime,Feeder A\n2026-06-15 10:00,4250\n2026-06-15 11:00,5000\n",
    "a zone in the title": "Time zone: UTC\nTime,Load\n2026-06-15 08:00,4.25\n2026-06-15 09:00,5\n",
    "newest first": "time,load\n2026-06-15 11:00,5\n2026-06-15 10:00,4.25\n",
    "German": "sep=;\nDatum;Uhrzeit;Leistung [kW]\n15.06.2026;10:00;4.250,0\n15.06.2026;11:00;5.000,0\n",
    "American": 'Date,Time,Demand (kW)\n6/15/26,10:00 AM,"4,250"\n6/15/26,11:00 AM,"5,000"\n',
    "a historian": "Tag,Timestamp,Value,Units,Quality\nT1,15-Jun-26 10:00:00.000,4250,kW,Good\nT1,15-Jun-26 11:00:00.000,5000,kW,Good\nT1,15-Jun-26 12:00:00.000,0,kW,Bad\n",
    "a range": 'MTU (UTC),Load forecast [MW],Actual load [MW]\n"15.06.2026 08:00 - 15.06.2026 09:00",1,4.25\n"15.06.2026 09:00 - 15.06.2026 10:00",1,5\n',
    "start and end": "From,To,MW\n2026-06-15 10:00,2026-06-15 11:00,4.25\n2026-06-15 11:00,2026-06-15 12:00,5\n",
    "local and UTC": "local,utc,MW\n2026-06-15 04:00,2026-06-15 08:00,4.25\n2026-06-15 05:00,2026-06-15 09:00,5\n",
    "a column of zones": "Time Stamp,Time Zone,Load\n06/15/2026 04:00:00,EDT,4.25\n06/15/2026 05:00:00,EDT,5\n",
    "interval ends": "Interval End,MW\n2026-06-15 11:00,4.25\n2026-06-15 12:00,5\n",
    "hours ending": "Date,Hour Ending,MW\n2026-06-15,11,4.25\n2026-06-15,12,5\n",
    "date in parts": "Year,Month,Day,Hour,Minute,MW\n2026,6,15,10,0,4.25\n2026,6,15,11,0,5\n",
    "a date on the first row only": "Date,Time,MW\n2026-06-15,10:00,4.25\n,11:00,5\n",
    "serial dates": "when,MW\n46188.41667,4.25\n46188.45833,5\n",
    "Unix seconds": "ts,MW\n1781510400,4.25\n1781514000,5\n",
    "Unix milliseconds": "ts,MW\n1781510400000,4.25\n1781514000000,5\n",
    "digits alone": "time,MW\n202606151000,4.25\n202606151100,5\n",
    "spelled out": 'time|MW\nMonday, June 15, 2026 10:00 AM|4.25 MW\nMonday, June 15, 2026 11:00 AM|5 MW\n',
    "spaces": "time   MW\n2026-06-15 10:00 4.25\n2026-06-15 11:00    5\n",
    "an index and other quantities": ",time,kV,MVAr,MW\n0,2026-06-15 10:00,11.1,0.2,4.25\n1,2026-06-15 11:00,11.2,0.3,5\n",
    "a time of publication": "PublishTime,StartTime,Demand\n2026-06-15T09:00Z,2026-06-15T08:00Z,4.25\n2026-06-15T10:00Z,2026-06-15T09:00Z,5\n",
    "a unit run into the name": "Time,DemandKW\n2026-06-15 10:00,4250\n2026-06-15 11:00,5000\n",
    "watts": "Time,Watts\n2026-06-15 10:00,4250000\n2026-06-15 11:00,5000000\n",
    "a unit above": "Units:,W\nTime,Value\n2026-06-15 10:00,4250000\n2026-06-15 11:00,5000000\n",
    "standard time": "Date/Time (LST),Load\n2026-06-15 09:00,4.25\n2026-06-15 10:00,5\n",
    "a zone in words": "Timestamp (Eastern Time),mw\n2026-06-15 04:00,4.25\n2026-06-15 05:00,5\n",
    "a summer time in words": "Timestamp (Pacific Daylight Time),mw\n2026-06-15 01:00,4.25\n2026-06-15 02:00,5\n",
    "cloud beside it": "time,Feeder 7,cloud_cover\n2026-06-15 10:00,4.25,80\n2026-06-15 11:00,5,60\n",
    "last seconds": "Time,MW\n2026-06-15 10:59:59,4.25\n2026-06-15 11:59:59,5\n",
    "the order in the header": "Time (yy/mm/dd),MW\n26/06/15 10:00,4.25\n26/06/15 11:00,5\n",
    "a column of AM and PM": "Date,Time,AM/PM,MW\n2026-06-15,10:00,AM,4.25\n2026-06-15,11:00,AM,5\n",
    "OPC quality": "t_stamp,value,quality\nMon Jun 15 04:00:00 EDT 2026,4.25,192\nMon Jun 15 05:00:00 EDT 2026,5,192\nMon Jun 15 06:00:00 EDT 2026,0,0\n",
    "zones within a range": "MTU,MW\n15/06/2026 10:00 (CEST) - 15/06/2026 11:00 (CEST),4.25\n15/06/2026 11:00 (CEST) - 15/06/2026 12:00 (CEST),5\n",
    "a workbook": workbook([["Notes"]], [["Export"], [], ["Day", "Time", "MW"], [date(2026, 6, 15), time(10), 4.25], [date(2026, 6, 15), time(11), 5]]),
    "a workbook of moments": workbook([["When", "MW"], [datetime(2026, 6, 15, 9, 59, 59, 999000), 4.25], [datetime(2026, 6, 15, 11), 5]]),  # noqa: DTZ001
}  # fmt: skip


@pytest.mark.parametrize("name", SAME)
def test_it_reads_as_the_clean_file(name):
    assert readings(SAME[name]) == TWO_HOURS


@pytest.mark.parametrize(
    ("zone", "in_utc"),
    [("Eastern Standard", "15:00"), ("Australian Central Standard", "00:30"), ("Central European", "09:00")],
)  # fmt: skip
def test_a_zone_that_is_spelt_out_is_not_taken_for_the_substations_own(zone, in_utc):
    assert readings(f"Time ({zone} Time),mw\n2026-01-15 10:00,4\n", "Asia/Tokyo") == {f"01-15T{in_utc}": 4}


def autumn(*labels):
    return "date,hour,load\n" + "".join(f"2026-10-25,{label},{value}\n" for value, label in enumerate(labels))


def test_the_order_of_rows_places_the_repeated_hour():
    twice = {"10-24T23:00": 0, "10-25T00:00": 1, "10-25T01:00": 2, "10-25T02:00": 3}
    assert readings(autumn("01:00", "02:00", "02:00", "03:00")) == twice
    assert list(readings(autumn("03:00", "02:00", "02:00", "01:00")).values()) == [3, 2, 1, 0]
    assert readings(autumn("01:00", "02:00", "03:00")) == {"10-24T23:00": 0, "10-25T00:00": 1, "10-25T02:00": 2}
    assert readings(autumn("02:00", "03:00", "03:00", "04:00"), stamps="end") == twice
    assert readings(autumn("02:00", "02:00", "03:00", "04:00"), stamps="end") == twice


@pytest.mark.parametrize(
    ("day", "numbers", "first", "seconds"),
    [
        ("2026-10-25", range(1, 26), "2026-10-24 22:00", 3600),
        ("2026-10-25", range(1, 51), "2026-10-24 22:00", 1800),
        ("2026-03-29", range(1, 24), "2026-03-28 23:00", 3600),
        ("2026-03-29", [1, 2, *range(4, 25)], "2026-03-28 23:00", 3600),
        ("2026-06-15", range(24), "2026-06-14 22:00", 3600),
    ],
)
def test_numbered_intervals_follow_one_another(day, numbers, first, seconds):
    parsed = read("date,period,load\n" + "".join(f"{day},{number},{number}\n" for number in numbers))
    assert list(parsed.time) == [utc(first) + seconds * i for i in range(len(numbers))]
    assert list(parsed.values[:, 0]) == list(numbers)


@pytest.mark.parametrize("count", [24, 48, 96])
@pytest.mark.parametrize("style", ["h{n}", "{n}", "{start}", "{end}", "{start}-{end}"])
def test_one_row_a_day(count, style):
    def clock(n):
        return "{:02}:{:02}".format(*divmod(n * 1440 // count, 60))

    header = ["Date", *(style.format(n=n + 1, start=clock(n), end=clock(n + 1)) for n in range(count)), "Total"]
    rows = [[f"{15 + day}/06/2026", *map(str, range(day * count, (day + 1) * count)), "999"] for day in range(2)]
    parsed = read("\n".join(map(",".join, [header, *rows])))
    assert list(parsed.time) == [utc("2026-06-14 22:00") + n * 86400 // count for n in range(2 * count)]
    assert list(parsed.values[:, 0]) == list(range(2 * count))


def test_a_time_that_does_not_exist_is_left_out_and_named():
    parsed = read("time,load\n2026-03-29 01:00,1\n2026-03-29 02:00,2\n2026-03-29 03:00,3\n")
    assert (list(parsed.values[:, 0]), parsed.warnings[0].code) == ([1, 3], "nonexistent_time")
    assert "2026-03-29 02:00" in parsed.warnings[0].message


@pytest.mark.parametrize(
    ("dates", "first"),
    [("03/04 13/04", "04-03"), ("03/04 03/14", "03-04"), ("03/04 04/04 05/04", "04-03"), ("03/04 03/05", "03-04")],
)
def test_other_dates_or_their_order_settle_day_and_month(dates, first):
    content = "time,load\n" + "".join(f"{day}/2026 {hour}:00,1\n" for day in dates.split() for hour in (10, 11))
    assert next(iter(readings(content, "UTC"))) == f"{first}T10:00"


def test_words_among_numbers_are_missing_and_counted():
    cells = ["1", "n/a", "-", "#N/A", "Bad", "I/O Timeout", "#DIV/0!", "2"]
    parsed = read("time,load\n" + "".join(f"2026-06-15 1{hour}:00,{cell}\n" for hour, cell in enumerate(cells)))
    assert list(parsed.values[parsed.has_value, 0]) == [1, 2]
    assert "6 values" in parsed.warnings[0].message


EXPECTED = {
    "an empty load column is not swapped for another": ("Time,Load MW,Voltage\n2026-01-15 00:00,Bad,11\n2026-01-15 01:00,,11.1\n", {}, {}),
    "nor for a forecast": ("Time,Load Forecast [MW],Actual Load [MW]\n2026-01-15 00:00,4,-\n", {}, {}),
    "a day that ends at 24:00": ("Time,MW\n2026-01-15 23:00,1\n2026-01-15 24:00,2\n", {}, {"01-15T21:00": 1, "01-15T22:00": 2}),
    "the year first": ("Time,MW\n24/06/15 12:00,1\n24/06/16 12:00,2\n", {}, {"06-15T10:00": 1, "06-16T10:00": 2}),
    "settlement periods": ("Date,SettlementPeriod,MW\n2026-01-15,23,1\n2026-01-15,24,2\n", {}, {"01-15T10:00": 1, "01-15T10:30": 2}),
    "the afternoon": ("Date,Time,AM/PM,MW\n2026-01-15,1:00,PM,1\n", {}, {"01-15T12:00": 1}),
    "hours 2A and 2B": ("Datum;Zeit;MW\n25.10.2026;2A:00;1\n25.10.2026;2B:00;2\n", {}, {"10-25T00:00": 1, "10-25T01:00": 2}),
    "times without zeros": ("Date,Time,MW\n20260115,30,1\n20260115,100,2\n", {}, {"01-14T23:30": 1, "01-15T00:00": 2}),
    "groups of columns": (",TX1,,TX2,\nTime,MW,MVAr,MW,MVAr\n2026-01-15 01:00,1,2,3,4\n", {"column": "TX2 MW"}, {"01-15T00:00": 3}),
    "interleaved tags": ("Tag,Time,Value\nMW,2026-01-15 01:00,4\nKV,2026-01-15 01:15,11\n", {"where": "Tag:MW"}, {"01-15T00:00": 4}),
}  # fmt: skip


@pytest.mark.parametrize("case", EXPECTED)
def test_it_reads(case):
    content, options, expected = EXPECTED[case]
    assert readings(content, **options) == expected
    if options:
        with pytest.raises(InvalidReadings, match=next(iter(options))):
            read(content)


REFUSED = {
    "date_order": ("time,load\n03/04/2026 10:00,1\n03/04/2026 11:00,1\n", {"date_order": "dmy"}),
    "decimal": ("time\tload\n2026-06-15 10:00\t1,250\n2026-06-15 11:00\t1,375\n", {"decimal": "comma"}),
    "column": ("time,north,south\n2026-06-15 10:00,1.5,2.5\n", {"column": "sou"}),
    "where": ("meter,time,load\nx,2026-06-15 10:00,1\ny,2026-06-15 11:00,2\n", {"where": "meter:x"}),
    "time_column": ("a,b,load\n2026-06-15 10:00,2026-06-13 10:00,1\n2026-06-15 11:00,2026-06-13 11:00,2\n", {"time_column": "a"}),
    "timezone": ("time (CET),load\n2026-06-15 10:00,1\n2026-06-15 11:00,2\n", {"timezone": "UTC+1"}),
    "stamps": ("date,hour,load\n2026-06-15,5,1\n2026-06-15,6,2\n", {"stamps": "end"}),
    "unit": ("time,load (MVA)\n2026-06-15 10:00,1\n", {"unit": "MW"}),
    "sheet": (workbook(*[[["time", "load"], ["2026-06-15 10:00", 1]]] * 2), {"sheet": "sheet 1"}),
}  # fmt: skip


@pytest.mark.parametrize("option", REFUSED)
def test_an_open_question_is_refused_naming_the_option_that_settles_it(option):
    content, answer = REFUSED[option]
    with pytest.raises(InvalidReadings, match=rf"\b{option}\b"):
        read(content)
    assert len(read(content, **answer))


@pytest.mark.parametrize("option", [option for option in REFUSED if option != "unit"])
def test_each_choice_that_a_refusal_offers_settles_it(option, site):
    content = REFUSED[option][0]
    problem = site.post("/load", content).json()
    assert (problem["code"], problem["option"], len(problem["choices"])) == ("invalid_readings", option, 2)
    for choice in problem["choices"]:
        assert len(read(content, **{option: choice}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("timestamp,load\n", "no rows"),
        (CLEAN + "2026-06-15 12:00,4,25\n", "Row 4 has 3 cells"),
        (CLEAN + "2026-06-31 12:00,4\n", "Row 4"),
        ("time,load\nyesterday,1\n2026-06-15 10:00,4.25\n2026-06-15 11:00,4\n", "Row 2"),
        (CLEAN + "2026-06-15 12:00,4.2.1\n", "Row 4"),
        (CLEAN + '2026-06-15 12:00,"4\n2026-06-15 13:00,5\n', "quote"),
        ("time,load,load\n2026-06-15 10:00,1,2\n", "Several columns"),
        ("time,temperature\n2026-06-15 10:00,1\n", "weather route"),
        ("time,Register (kWh)\n2026-06-15 10:00,1\n", "running total"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03abcdefghijk", "unpacked"),
        (b"PK\x03\x04 broken", "xlsx"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_broken_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InvalidReadings, match=cause):
        read(content)


def weather(content, **options):
    parsed = read_weather(content.encode(), WeatherOptions(**options), Defaults("UTC", "MW", NOW)).parsed
    return {
        name: list(np.round(x[np.isfinite(x)], 6))
        for name, x in zip(parsed.fields, parsed.values.T, strict=True)
        if np.isfinite(x).any()
    }


def test_weather_is_converted_from_the_units_in_its_header():
    header = "time,Air temp (°F),Dew point [K],Wind speed km/h,Wind direction,Global radiation (J/cm²),RH %,Load (MW)"
    expected = {"temperature": [10], "dew_point": [0], "irradiance": [100], "wind_speed": [10], "humidity": [80]}
    assert weather(f"{header}\n2026-06-15 10:00,50,273.15,36,270,36,80,4\n") == expected


def test_tenths_of_a_degree_are_scaled_and_an_unstated_unit_is_told():
    assert weather("time,Temperature (0.1 °C),dwpf\n2026-06-15 10:00,22,32\n") == {
        "temperature": [2.2],
        "dew_point": [0],
    }
    upload = read_weather(b"time,DryBulb\n2026-06-15 10:00,30\n", WeatherOptions(), Defaults("UTC", "MW", NOW))
    assert [warning.code for warning in upload.parsed.warnings] == ["unit_assumed"]


def test_temperatures_near_290_are_refused_naming_kelvin():
    content = "time,T2\n2026-06-15 10:00,290.15\n"
    with pytest.raises(InvalidReadings, match="unit=K"):
        weather(content, column="temperature:T2")
    assert weather(content, column="temperature:T2", unit="K") == {"temperature": [17]}


def test_an_open_meteo_file_keeps_its_own_offset_and_its_sun_is_of_the_hour_before():
    content = (
        "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,7200,Europe/Berlin\n\n"
        "time,temperature_2m (°C),shortwave_radiation (W/m²)\n2026-01-15T12:00,3.5,100\n2026-01-15T13:00,NaN,200\n"
    )
    parsed = read_weather(content.encode(), WeatherOptions(), Defaults("Asia/Tokyo", "MW", NOW)).parsed
    assert [stamp(time)[11:16] for time in parsed.time] == ["09:00", "10:00"]
    assert np.array_equal(parsed.values[:, [0, 2]], [[np.nan, 100], [3.5, 200]], equal_nan=True)


def test_a_clash_at_a_clock_change_names_the_other_end_of_the_interval():
    hours_ending = "Time,Load\n" + "".join(f"2016-11-06 0{h}:00,{i}\n" for i, h in enumerate([0, 1, 2, 2, 3, 4]))
    with pytest.raises(InvalidReadings, match=r"clocks in America/New_York change then.*set stamps to end"):
        read(hours_ending, "America/New_York")
    assert readings(hours_ending, "America/New_York", stamps="end") == {f"11-06T0{3 + i}:00": i for i in range(6)}
    with pytest.raises(InvalidReadings, match="Keep one of them") as in_june:
        read(hours_ending.replace("-11-", "-06-"), "America/New_York")
    assert "stamps" not in str(in_june.value)


def test_a_time_that_the_clocks_skip_names_the_other_end_of_the_interval():
    hours_ending = "Time,Load\n" + "".join(f"2016-03-13 0{hour}:00,1\n" for hour in [0, 1, 2, 4, 5])
    assert "set stamps to end" in read(hours_ending, "America/New_York").warnings[0].message
    assert read(hours_ending, "America/New_York", stamps="end").warnings == ()
