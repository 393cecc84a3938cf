"""Files through the API, the fleet's route, and taking an upload back."""

import pytest

from tests.support import needs
from tests.support.series import DAY, HOUR, hours_from, stamp, utc
from tests.support.service import codes, ok, refused

JUNE = utc("2026-06-01")
CHICAGO, NEW_YORK = "America/Chicago", "America/New_York"
REAL = [
    ("ercot_native_load_2021.csv", CHICAGO, {"column": "COAST"}, 1999, {"2021-11-07T06": 9730.09, "2021-11-07T07": 9609.37}),
    ("ercot_native_load_2021.xlsx", CHICAGO, {"column": "COAST"}, 1999, {"2021-01-02T05": 11342.77, "2021-03-14T07": 9590.24, "2021-03-14T08": 9392.35}),
    ("smard_de_15min_2023.csv", "Europe/Berlin", {"column": "Gesamt"}, None, {"2023-10-29T00": 37379.25, "2023-10-29T01": 37440.5}),
    ("pjm_dayton_kaggle.csv", NEW_YORK, {"stamps": "end"}, 1999, {"2016-11-06T05": 1334, "2016-11-06T06": 1364}),
    ("nged_aberaeron_scada_5min.csv", "Europe/London", {"column": "MW Inst", "scale": -1}, None, {"2026-01-14T01": 2.3132}),
    ("gefcom2012_wide_h1_h24.csv", NEW_YORK, {"where": "zone_id:1"}, None, {"2004-01-01T05": 16853, "2005-03-06T12": None}),
]  # fmt: skip


def export(name):
    return (needs.real_data() / "exports" / name).read_bytes()


@pytest.mark.parametrize(("name", "zone", "options", "hours", "values"), REAL, ids=[case[0] for case in REAL])
def test_real_exports_are_read(api, name, zone, options, hours, values):
    site = api.create(timezone=zone)
    ok(site.post("/load", export(name), **options))
    load = site.load(limit=100_000)
    assert len(load) == hours or hours is None
    assert {hour: load.get(f"{hour}:00:00Z") for hour in values} == pytest.approx(values, abs=0.006)


def test_real_exports_that_leave_a_choice_list_it(site):
    assert "'COAST', 'EAST'" in refused(site.post("/load", export(REAL[0][0])), 422, "invalid_readings")
    assert "where=zone_id:1" in refused(site.post("/load", export(REAL[-1][0])), 422, "invalid_readings")


def test_a_real_open_meteo_file_is_read_in_its_own_zone(api):
    site = api.create(timezone="Europe/Berlin")
    ok(site.post("/weather", export("open_meteo_berlin.csv")))
    (reading,) = ok(site.get("/weather", start="2025-10-01T08:00Z", limit=1))["readings"]
    assert (reading["timestamp"], reading["temperature"]) == ("2025-10-01T08:00:00Z", 11.0)


def test_a_dry_run_shows_how_energy_would_be_read_and_stores_nothing(site):
    content = "Zeit bis;Arbeit [kWh]\n" + "".join(
        f"15.05.2026 {t};1000,0\n" for t in ("10:15", "10:30", "10:45", "11:00")
    )
    answer = ok(site.post("/load", content, dry_run=True, timezone="Europe/Berlin"))
    expected = {"separator": ";", "decimal": "comma", "stamps": "end", "interval_minutes": 15, "units": {"load": "kWh"}}
    assert answer["read_as"].items() >= expected.items()
    assert (answer["stored"], answer["found"], site.load()) == (0, 4, {})
    assert answer["preview"][0] == {"timestamp": "2026-05-15T08:00:00Z", "load": 4}
    ok(site.post("/load", content, timezone="Europe/Berlin"))
    assert site.load() == {"2026-05-15T08:00:00Z": 4}


def test_columns_that_are_passed_over_are_named(site):
    content = "timestamp,load,temperature,humdity\n2026-06-01T00:00Z,4,11,80\n"
    assert codes(ok(site.post("/load", content, column="load"))) == {"weather_not_stored"}
    assert "humdity" in ok(site.post("/weather", content))["warnings"][0]["message"]


@pytest.mark.both_databases
def test_one_bad_meter_does_not_lose_the_fleets_hour(api):
    good, bad = api.create("good"), api.create("bad")
    sent = [("good", 0, 1), ("bad", 0, 2), ("bad", 1, "NaN"), ("nobody", 0, 3), ("good", 1, 4)]
    readings = [{"substation_id": id, "timestamp": stamp(JUNE + n * HOUR), "load": load} for id, n, load in sent]
    response = api.post("/v1/load", json={"readings": readings})
    results = response.json()["results"]
    assert (response.status_code, [each["status"] for each in results]) == (207, [200, 422, 404])
    assert "Row 3" in results[1]["error"]["detail"]
    assert (list(good.load().values()), bad.load()) == ([1, 4], {})
    content = f"substation_id,timestamp,load\ngood,{stamp(JUNE)},7\nbad,{stamp(JUNE)},8\n"
    assert api.post("/v1/load", content=content).status_code == 200
    assert "Row 4" in refused(api.post("/v1/load", content=f"{content},{stamp(JUNE)},9"), 422, "invalid_readings")
    assert (good.load()[stamp(JUNE)], bad.load()[stamp(JUNE)]) == (7, 8)


@pytest.mark.both_databases
def test_a_wrong_upload_is_taken_back_with_the_model_that_learnt_it(api, site):
    site.send_load(hours_from(JUNE, 72), range(72))
    site.train()
    assert "end" in refused(api.delete(f"{site.path}/load", params={"start": stamp(JUNE)}), 422, "invalid_request")
    span = {"start": stamp(JUNE + DAY), "end": stamp(JUNE + 9 * DAY)}
    assert ok(api.delete(f"{site.path}/load", params=span)) == {"deleted": 48}
    assert (len(site.load()), ok(site.get())["load_end"]) == (24, stamp(JUNE + DAY))
    assert ok(site.get("/models"))["models"] == []
