"""Each remedy that a message names makes that same file read, and a dry run warns as storing does."""

import re
from itertools import count

import pytest

from tests.readers.test_files import REFUSED
from tests.readers.test_layouts import KNMI, channel, day, nem12
from tests.readers.test_values import TARIFFS, table
from tests.support.service import codes, ok

MOST_STEPS = 4
"""A file may raise several questions, one after the other."""

HALF_HOURS = "".join(f"2026-01-{15 + n // 48} {n % 48 // 2}:{n % 2 * 30:02},{4 + n % 3}\n" for n in range(1, 49))
IN_JANUARY = {
    option: content.replace("2026-06-", "2026-01-")
    for option, (content, _) in REFUSED.items()
    if option in ("decimal", "column", "where", "time_column", "stamps", "unit")
}
REFUSED_LOAD = IN_JANUARY | {
    "day or month": "time,load\n03/04/2026 10:00,1\n03/04/2026 11:00,1\n",
    "summer": "time (EST),load\n2026-06-01 10:00,1\n",
    "an unknown standard time": "time (Lunar Standard Time),load\n2026-06-01 10:00,1\n",
    "equal names": table("Usage,Units,Usage,Units", "2,kWh,3,kWh", "-,-,4,kWh"),
    "equal names of times": "t,t,MW\n2026-01-15 10:00,2026-01-13 10:00,1\n2026-01-15 11:00,2026-01-13 11:00,2\n",
    "a colon in a name": "time,a:meter,MW\n2026-01-15 10:00,x,1\n2026-01-15 11:00,y,2\n",
    "a comma in a value": 'time,name,MW\n2026-01-15 10:00,"x, y",1\n2026-01-15 10:00,x,2\n',
    "meters and tariffs": TARIFFS,
    "channels": nem12(channel("E1"), day(20260114, 1), channel("B1"), day(20260114, 2)),
    "a counter": table("Register (kWh)", 100, 105, 112),
    "periods": "date,period,load\n2026-01-15,5,1\n2026-01-15,6,2\n",
}
REFUSED_WEATHER = {
    "kelvin": table("temperature", 290, 291),
    "two wrong units": table("temperature,pressure", "290,29.9", "291,29.8"),
    "rivals": table('Temp north,Temp south,"Dew point, roof","Dew point, yard"', *["5,6,1,2", "6,7,2,3"] * 2),
    "equal names": table("temp,temp", "5,6"),
    "stations": KNMI.replace("0715", "0115") + "  310,20260115,   12,  230,   45,   75,  -12,   36,   -1,10132,   80\n",
    "past and future": "time,temperature\n2026-06-09 10:00,5\n2026-06-11 10:00,6\n",
}
WARNED_LOAD = {
    "other_timezone": f"Time zone: EST\n{table('load', 1)}",
    "stamps_assumed": f"time,load\n{HALF_HOURS}",
    "decimal_assumed": table("load", "2.635", 985),
    "unit_assumed": table("load (myriad kW)", 1),
    "column_assumed": table("demand,ND", "1,2"),
    "placeholders": table("load", 1, -9999),
    "incomplete_hours": "time,load\n" + "".join(f"2026-01-15 0{h}:{m}0,1\n" for h in range(4) for m in (0, 1)),
    "weather_not_stored": table("load,temperature", "1,2"),
}
WARNED_WEATHER = {
    "unit_assumed": table("DryBulb", 5),
    "ignored_columns": table("temperature,x", "5,6"),
    "clipped_values": table("humidity", 102),
}


@pytest.fixture
def new_site(api):
    numbers = count()
    return lambda: api.create(f"site-{next(numbers)}", timezone="Europe/Berlin")


def spelt_out(message):
    """The settings that a message gives as option=value. Each ends with its clause."""
    return re.findall(r"\b([a-z_]+)=(.+?)(?=\.$|\. |, or | if | and | confirms )", message)


def remedies(problem):
    return {(problem["option"], choice) for choice in problem.get("choices") or ()} | set(spelt_out(problem["detail"]))


def follow(site, route, content, options, steps=MOST_STEPS):
    """Tries every remedy of every refusal, and fails where one has none, or leads back to itself."""
    answer = site.post(route, content, dry_run=True, **options)
    if answer.is_success:
        assert answer.json()["found"], options
        return
    assert steps, (options, answer.text)
    assert remedies(answer.json()), (options, answer.text)
    for option, value in remedies(answer.json()):
        follow(site, route, content, options | {option: value}, steps - 1)


@pytest.mark.parametrize(("route", "files"), [("/load", REFUSED_LOAD), ("/weather", REFUSED_WEATHER)], ids=["l", "w"])
def test_every_remedy_of_a_refusal_leads_to_that_file_being_read(new_site, route, files):
    site = new_site()
    for name, content in files.items():
        assert site.post(route, content, dry_run=True).status_code == 422, name
        follow(site, route, content, {})


@pytest.mark.parametrize("code", ["other_timezone", "stamps_assumed", "decimal_assumed"])
def test_every_remedy_of_a_warning_ends_it(new_site, code):
    site = new_site()
    warnings = ok(site.post("/load", WARNED_LOAD[code], dry_run=True))["warnings"]
    (message,) = (warning["message"] for warning in warnings if warning["code"] == code)
    assert spelt_out(message)
    for option, value in spelt_out(message):
        assert code not in codes(ok(site.post("/load", WARNED_LOAD[code], dry_run=True, **{option: value})))


@pytest.mark.parametrize(("route", "files"), [("/load", WARNED_LOAD), ("/weather", WARNED_WEATHER)], ids=["l", "w"])
def test_a_dry_run_gives_the_warnings_that_storing_does(new_site, route, files):
    for code, content in files.items():
        site = new_site()
        tried, stored = ok(site.post(route, content, dry_run=True)), ok(site.post(route, content))
        assert code in codes(stored)
        assert tried["warnings"] == stored["warnings"]


def test_a_dry_run_warns_of_the_readings_that_it_would_replace(new_site):
    site = new_site()
    ok(site.post("/load", f"time,load\n{HALF_HOURS}"))
    tried, stored = (ok(site.post("/load", table("load", *[4, 5, 6] * 3), dry_run=dry)) for dry in (True, False))
    assert "replaced_readings" in codes(stored)
    assert tried["warnings"] == stored["warnings"]
