"""Known readings, written in random dialects and read back, and any bytes at all."""

import csv
import io
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.errors import InvalidReadings, TooLarge
from app.readers.load import read_load
from app.readers.options import Defaults, LoadOptions, WeatherOptions
from app.readers.weather import read_weather
from tests.readers.test_files import NOW, SAME
from tests.support.series import utc

TIME_FORMATS = [
    ["%Y-%m-%dT%H:%M:%S%z"], ["%Y-%m-%d %H:%M"], ["%d/%m/%Y %H:%M"], ["%m/%d/%Y %I:%M %p"], ["%d.%m.%y %H:%M:%S"],
    ["%d-%b-%Y %H:%M"], ["%a, %d %B %Y %H:%M"], ["%Y/%m/%d", "%H:%M"], ["%Y%m%d", "%H%M"], ["%b %d, %Y", "%I:%M:%S %p"],
]  # fmt: skip


@settings(max_examples=150)
@given(
    start=st.sampled_from(
        ["2026-03-28 12:00", "2026-10-24 12:00", "2026-03-07 18:00", "2026-10-31 18:00", "2025-12-30"]
    ),
    zone=st.sampled_from(["Europe/Berlin", "Europe/London", "America/Chicago", "Asia/Kolkata"]),
    minutes=st.sampled_from([15, 30, 60]),
    formats=st.sampled_from(TIME_FORMATS),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    unit=st.sampled_from([("MW", 1), ("kW", 1000)]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    extras=st.sets(st.sampled_from(["title", "total", "reversed", "ends", "quoted", "values first"])),
)
def test_readings_survive_any_dialect(start, zone, minutes, formats, separator, marks, unit, encoding, newline, extras):
    times = utc(start) + 60 * minutes * np.arange(60 * 60 // minutes)
    values = np.round(np.random.default_rng(minutes).normal(0, 900, len(times)), 2)
    header = [*(["Date", "Time"][-len(formats) :]), f"Réseau ({unit[0]})"]
    header[-2] += " ending" * ("ends" in extras)
    rows = []
    for time, value in zip(times + 60 * minutes * ("ends" in extras), values * unit[1], strict=True):
        number = f"{value:,.2f}".translate(str.maketrans({",": marks[0], ".": marks[1]}))
        rows.append([*(datetime.fromtimestamp(time, ZoneInfo(zone)).strftime(each) for each in formats), number])
    rows = [
        header,
        *rows[:: -1 if "reversed" in extras else 1],
        *[["Total", *[""] * (len(formats) - 1), "1"]] * ("total" in extras),
    ]
    rows = [row[-1:] + row[:-1] if "values first" in extras else row for row in rows]
    quoting = csv.QUOTE_ALL if "quoted" in extras else csv.QUOTE_MINIMAL
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=newline, quoting=quoting).writerows(
        [["Substation report"], ["Created", "2026-11-30"], []] * ("title" in extras) + rows
    )
    parsed = read_load(text.getvalue().encode(encoding), LoadOptions(), Defaults(zone, "MW", NOW))
    assert list(parsed.time) == list(times)
    assert parsed.values[:, 0] == pytest.approx(values)


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from([each if isinstance(each, bytes) else each.encode() for each in SAME.values()]))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        piece = draw(st.binary(max_size=3) | st.text('0129,;.:-/"\n Te', max_size=4).map(str.encode))
        content = content[:at] + piece + content[at + draw(st.integers(0, 6)) :]
    return content


@settings(max_examples=400)
@given(damaged_files() | st.binary(max_size=60))
def test_any_bytes_give_readings_or_a_refusal(content):
    defaults = Defaults("Europe/Berlin", "MW", NOW)
    with suppress(InvalidReadings, TooLarge):
        parsed = read_load(content, LoadOptions(), defaults)
        assert (np.diff(parsed.time) > 0).all()
        assert not np.isinf(parsed.values).any()
    with suppress(InvalidReadings, TooLarge):
        assert not np.isinf(read_weather(content, WeatherOptions(column="humidity:M"), defaults).parsed.values).any()
