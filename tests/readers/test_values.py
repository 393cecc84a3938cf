"""Units, multipliers, marks and placeholders, and the choice of the column and the rows."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.errors import InvalidReadings
from app.readers.cells.numbers import parse_numbers
from app.readers.formats.sheet import TEXT
from tests.readers.test_files import read, weather, workbook


def table(header, *rows, separator=","):
    lines = (f"2026-01-15 {hour:02}:00{separator}{row}" for hour, row in enumerate(rows))
    return "\n".join([f"time{separator}{header}", *lines])


def outcome(content, **options):
    """The values in MW, and the codes of the warnings."""
    parsed = read(content, **options)
    return list(np.round(parsed.values[parsed.has_value, 0], 9)), [warning.code for warning in parsed.warnings]


IN_MEGAWATTS = {
    "需要(万kW)": 20, "実績万kW": 20, "电力负荷(万千瓦)": 20, "需要(千kW)": 2, "수요(만kW)": 20, "電力(百万kW)": 2000,
    "Load (x1000 kW)": 2, "Load (x1000kW)": 2, "Load [\u00d710³ kW]": 2, "Load (10^3 kW)": 2, "Load x 100 (kW)": 0.2,
    "Load in 1000 kW": 2, "Load ('000 kW)": 2, "Load (thousands of kW)": 2, "Load (kW in thousands)": 2,
    "Leistung (Tsd. kW)": 2, "Energie (Mio. kWh)": 2000, "Demanda (miles de kW)": 2, "Load (0.1 MW)": 0.2,
    "Нагрузка (\u043a\u0412\u0442)": 0.002, "Power kW (A)": 0.002, "Energy Wh (A)": 2e-6, "Phase (A) (W)": 2e-6,
    "Watts (A)": 2e-6, "Feeder 1000 (kW)": 0.002, "Box 10 (kW)": 0.002, "Load (avg kW)": 0.002,
    "Load (15 min kW)": 0.002, "Feeder x (MW)": 2, "Load (kWh/h)": 0.002, "Energy (WH)": 2e-6,
}  # fmt: skip


@pytest.mark.parametrize("name", IN_MEGAWATTS)
def test_a_unit_is_read_with_its_multiplier(name):
    assert outcome(table(name, 2)) == ([IN_MEGAWATTS[name]], [])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Load (myriad kW)", 0.002),
        ("Load kW (scaled)", 0.002),
        ("Load (kW/10)", 0.002),
        ("Load (x40 kW)", 0.002),
        ("Load (x1000)", 2),
        ("Load (p.u.)", 2),
        ("Solar roof (100 kW)", 0.002),
        ("Load (1000 kW)", 2),
        ("Load (kW x 1000)", 2),
    ],
)
def test_a_doubtful_word_beside_a_unit_gives_a_warning(name, value):
    assert outcome(table(name, 2)) == ([value], ["unit_assumed"])


@pytest.mark.parametrize("title", ["単位: 万kW", "Values in 10000 kW", "Unit,x10000 kW", "Rated 10 MVA\nx10000 kW"])
def test_a_title_states_a_multiplier(title):
    assert outcome(f"{title}\n\n{table('value', 2, 2, 2)}") == ([20] * 3, [])


@pytest.mark.parametrize(
    ("title", "codes"), [("All values in thousands", ["unit_assumed"]), ("In 11 kV box 10 MVA", [])]
)
def test_a_title_leaves_the_unit_of_the_header_alone(title, codes):
    assert outcome(f"{title}\n\n{table('Load (MW)', 2, 2, 2)}") == ([2] * 3, codes)


@pytest.mark.parametrize("options", [{"scale": 10_000}, {"unit": "MW", "scale": 10}, {"unit": "kW"}])
def test_a_multiplier_that_the_request_gives_too_is_applied_once(options):
    assert outcome(table("需要(万kW)", 2), **options) == ([20], [])


def test_a_current_beside_a_rating_is_still_a_current():
    with pytest.raises(InvalidReadings, match="are in A"):
        read(table("Feeder 11 kV (A)", 2))


@pytest.mark.parametrize(("mark", "separator"), [(".", "\t"), (".", ";"), (".", ","), (",", ";"), (",", "\t")])
def test_a_mark_beside_whole_hundreds_separates_thousands(mark, separator):
    content = table("MW", f"2{mark}635", 985, f"1{mark}020", separator=separator)
    assert outcome(content) == ([2635, 985, 1020], ["decimal_assumed"])


def test_thousands_in_a_workbook_are_read_from_text_and_warned_of_in_numbers():
    def sheet(*values):
        return workbook([["time", "MW"], *([f"2026-01-15 0{n}:00", value] for n, value in enumerate(values))])

    assert outcome(sheet("2.635", 985, "1.020")) == ([2635, 985, 1020], ["decimal_assumed"])
    assert outcome(sheet(2.635, 985, 1.02))[1] == ["decimal_assumed"]


@pytest.mark.parametrize("values", [[2.635, 3, 1.021], [122.635, 124], [2.635, 999], [0.635, 985]])
def test_decimals_beside_whole_numbers_stay_decimals(values):
    assert outcome(table("MW", *values)) == (values, [])


@pytest.mark.parametrize(
    ("sent", "kept", "codes"),
    [
        ([4, -9999, 5], [4, 5], ["placeholders"]),
        ([20_000, -999, 25_000], [20_000, 25_000], ["placeholders"]),
        ([-3, -32768, -9999.9], [-3], ["placeholders"]),
        ([-9999], [], ["placeholders"]),
        ([-9000, -9999], [-9000, -9999], []),
        ([9000, 9999], [9000, 9999], []),
        ([4, 65535], [4, 65535], ["placeholders"]),
    ],
)
def test_a_placeholder_is_no_load_in_a_file_or_in_json(sent, kept, codes):
    body = {"readings": [{"timestamp": f"2026-01-15T0{n}:00Z", "load": load} for n, load in enumerate(sent)]}
    assert outcome(table("load", *sent)) == outcome(json.dumps(body)) == (kept, codes)


def test_other_columns_that_may_be_loads_are_listed():
    (warning,) = read(table("ND,TSD,REGION_DEMAND,WIND_CAPACITY", "250,260,220,60")).warnings
    assert (warning.code, "'ND', 'TSD'." in warning.message) == ("column_assumed", True)
    assert outcome(table("Demand,RRP,Load forecast,Voltage kV", "7000,80,7100,11000")) == ([7000], [])


@pytest.mark.parametrize(
    ("header", "row"), [("Load,Wind,Hydro", "650,8,90"), ("Load,Wind", "650,300"), ("Load,Wind offshore", "650,8")]
)
def test_wind_power_is_not_offered_as_weather(header, row):
    assert outcome(table(header, row)) == ([650], [])
    with pytest.raises(InvalidReadings, match="weather variable"):
        weather(table(header, row))


def test_a_column_is_chosen_by_its_number_and_has_its_own_unit():
    content = table("Usage,Units,Usage,Units", "2,kW,3,MW", "-,-,4,MW")
    assert [outcome(content, column=number)[0] for number in ("2", "column 4")] == [[0.002], [3, 4]]
    assert outcome(table("Feeder 3,Feeder 4", "1,2"), column="3")[0] == [1]


TARIFFS = "time,Register,meter,MW\n" + "".join(
    f"2026-01-15 0{hour}:00,{register},{meter},{value + 10 * (meter == 'y')}\n"
    for hour, register, value in [(6, "Take Night", 1), (6, "Feed Night", 0), (7, "Take Day", 2), (7, "Feed Day", 0)]
    for meter in "xy"
)


@pytest.mark.parametrize("values", ["Take Night,Take Day", "take night|take day", "Take Night,Register:Take Day"])
def test_where_takes_several_values_and_columns(values):
    assert outcome(TARIFFS, where=f"meter:x,Register:{values}") == ([1, 2], [])


def test_a_wanted_value_that_no_row_has_gives_a_warning():
    assert outcome(TARIFFS, where="meter:y,Register:Take Night,Take Dya") == ([11], ["unmatched_value"])


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "需要(万kW),太陽光"),
        ("euc_jp", "需要(万kW),太陽光"),
        ("gb18030", "负荷(万千瓦),编号"),
        ("cp949", "수요(만kW),번호"),
        ("cp1251", "Нагрузка (x10 \u041c\u0412\u0442),Номер"),
    ],
)
def test_an_encoding_is_known_by_the_words_of_its_header(encoding, header):
    parsed = read(table(header, "350,1").encode(encoding))
    assert (parsed.read_as["encoding"], parsed.values[0, 0], parsed.warnings) == (encoding, 3500, ())


def test_garbled_names_are_blamed_on_the_encoding():
    assert outcome(table("โหลด", 1).encode("cp874"))[1] == ["encoding_assumed"]
    with pytest.raises(InvalidReadings, match="set encoding"):
        read(table("โหลด,แรงดัน", "1,2").encode("cp874"))


@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        ("TempF", "temperature", 0),
        ("tempf", "temperature", 0),
        ("TemperatureF", "temperature", 0),
        ("TempC", "temperature", 32),
        ("dewptf", "dew_point", 0),
        ("DewPointF", "dew_point", 0),
        ("windspeedmph", "wind_speed", 14.30528),
        ("WindSpeedKmph", "wind_speed", 8.888889),
        ("precipMM", "precipitation", 32),
    ],
)
def test_a_unit_that_is_run_into_a_weather_name_is_read(name, variable, value):
    assert weather(table(name, 32)) == {variable: [value]}


def test_a_dew_point_is_no_series_and_vapour_is_no_rain():
    content = table("DewPointF,DewPointC,Precipitable Water", *["32,0,2.1", "34,1.1,2.2"] * 3)
    assert weather(content) == weather(content, column="dew_point:DewPointC") == {"dew_point": [0, 1.1] * 3}


@pytest.mark.parametrize(("name", "minutes", "total"), [("rain (mm)", 15, 4), ("rain", 10, 6), ("rain (mm/h)", 15, 1)])
def test_the_rain_of_an_hour_is_the_sum_of_its_parts(site, name, minutes, total):
    rows = "".join(f"2026-01-15T1{n // 60}:{n % 60:02}Z,1\n" for n in range(0, 120, minutes))
    site.post("/weather", f"time,{name}\n{rows}")
    hours = site.get("/weather", start="2026-01-15T10:00Z", end="2026-01-15T14:00Z").json()["readings"]
    assert [hour["precipitation"] for hour in hours] == pytest.approx([total, total])


@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        ("Rain (mm/hr)", "precipitation", 9),
        ("Rain last hour (mm)", "precipitation", 9),
        ("Wind speed (km/hr)", "wind_speed", 2.5),
        ("Wind speed (miles per hour)", "wind_speed", 4.02336),
    ],
)
def test_weather_whose_name_has_the_word_hour_is_no_column_of_hours(name, variable, value):
    assert weather(table(name, 9, 9)) == {variable: pytest.approx([value, value], abs=0.01)}


@pytest.mark.parametrize(
    ("name", "hours", "each_hour"),
    [
        ("rain (mm)", [0, 3, 6], [2, 2, 2]),
        ("rain (mm)", [0, 1, 2, 5, 8, 14, 20], [6, 6, 2, 2, 1, 1, 1]),
        ("rain (mm)", [0, 1, 4, 5], [6, 6, 6, 6]),
        ("rain (mm/h)", [0, 3, 6], [6, 6, 6]),
    ],
)
def test_a_total_of_rain_is_divided_over_its_hours_but_not_over_missing_rows(name, hours, each_hour):
    rows = "".join(f"2026-01-15 {hour:02}:00,6\n" for hour in hours)
    assert weather(f"time,{name}\n{rows}") == {"precipitation": each_hour}


@given(st.lists(st.from_regex(r"-?[0-9]{1,18}(\.[0-9]{0,18})?(e-?[0-9])?", fullmatch=True), min_size=1))
def test_a_number_is_read_to_the_last_bit(texts):
    assert parse_numbers(np.array(texts, TEXT), "point", str).values.tolist() == list(map(float, texts))
