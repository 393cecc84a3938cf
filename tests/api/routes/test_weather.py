import numpy as np
import pytest

from tests.support.series import DAY, HOUR, csv_of, hours_from, stamp, utc
from tests.support.service import codes, ok, refused, run_schedule

pytestmark = pytest.mark.both_databases

NOW = utc("2026-06-10 10:00")


def shown(site, *fields, **query):
    return [tuple(reading[field] for field in fields) for reading in ok(site.get("/weather", **query))["readings"]]


def test_the_kind_follows_from_the_times_unless_they_span_the_present(site):
    site.send_weather([NOW - HOUR], temperature=[1])
    site.send_weather([NOW, NOW + HOUR], temperature=[2, 3])
    assert shown(site, "temperature", "kind") == [(1, "observed"), (2, "forecast"), (3, "forecast")]
    across = csv_of(hours_from(NOW - HOUR, 3), temperature=[1, 2, 3])
    assert "kind" in refused(site.post("/weather", across), 422, "invalid_readings")
    assert "kind=forecast" in refused(
        site.post("/weather", csv_of([NOW + DAY], temperature=[1]), kind="observed"), 422, "invalid_readings"
    )


def test_an_observation_beats_the_newest_forecast_which_beats_older_ones(site):
    times = hours_from(NOW - 3 * HOUR, 3)
    site.send_weather(times[:2], {"issued_at": stamp(NOW - DAY)}, temperature=[20, 20])
    site.send_weather(times, {"issued_at": stamp(NOW - 2 * DAY)}, temperature=[10, 10, 10])
    site.send_weather(times[:1], temperature=[30])
    assert shown(site, "temperature") == [(30,), (20,), (10,)]
    first = ok(site.get("/weather", raw=True, limit=2))
    rest = shown(site, "temperature", raw=True, cursor=first["next_cursor"])
    assert ([reading["temperature"] for reading in first["readings"]], rest) == ([30, 10], [(20,), (10,), (20,), (10,)])


def test_variables_may_come_separately_and_null_erases_nothing(site):
    site.send_weather([NOW - DAY], temperature=[5])
    ok(site.post("/weather", {"readings": [{"timestamp": stamp(NOW - DAY), "temperature": None, "wind_speed": 3}]}))
    assert shown(site, "temperature", "wind_speed", "humidity") == [(5, 3, None)]


def test_a_value_just_out_of_range_is_clipped_and_a_wild_one_refused(site):
    assert codes(site.send_weather([NOW - DAY], humidity=[101])) == {"clipped_values"}
    assert shown(site, "humidity") == [(100,)]
    assert "290" in refused(site.post("/weather", csv_of([NOW - DAY], temperature=[290])), 422, "invalid_readings")


def test_the_same_forecast_sent_again_adds_no_version(site, clock):
    site.send_weather([NOW + DAY], temperature=[5])
    clock.advance(HOUR)
    assert site.send_weather([NOW + DAY], temperature=[5])["changed"] == 0
    assert len(shown(site, "issued_at", raw=True)) == 1


def test_old_forecasts_are_thinned_to_the_first_the_day_ahead_and_the_last(site, context):
    hour = NOW - 10 * DAY
    for lead in np.arange(6, 73, 6):
        site.send_weather([hour], {"issued_at": stamp(hour - lead * HOUR)}, temperature=[lead / 2])
    site.send_history(NOW, days=2)
    run_schedule(context)
    assert shown(site, "temperature", raw=True) == [(36,), (12,), (3,)]


def test_a_range_is_taken_back_whole_or_by_variable_and_kind(site):
    times = hours_from(NOW - 4 * HOUR, 3)
    site.send_weather(times, temperature=[1, 2, 3], humidity=[np.nan, 50, 60])
    site.send_weather(times, {"issued_at": stamp(NOW - DAY)}, temperature=[11, 12, 13])

    def delete(first, stop, **query):
        return site.api.delete(f"{site.path}/weather", params={"start": stamp(first), "end": stamp(stop)} | query)

    assert ok(delete(times[0], NOW, source="open-meteo")) == {"deleted": 0}
    assert ok(delete(times[0], times[2], variable="temperature", kind="observed")) == {"deleted": 2}
    assert shown(site, "temperature", "humidity") == [(11, None), (12, 50), (3, 60)]
    assert ok(delete(times[1], NOW, kind="forecast")) == {"deleted": 2}
    assert ok(delete(times[2], NOW)) == {"deleted": 1}
    assert shown(site, "temperature", "humidity", raw=True) == [(11, None), (None, 50)]
    assert "dew_point" in refused(delete(times[0], NOW, variable="snow"), 422, "invalid_request")
    assert "end" in refused(
        site.api.delete(f"{site.path}/weather", params={"start": stamp(NOW)}), 422, "invalid_request"
    )


def test_deleting_renews_the_forecast_and_also_the_model_if_it_could_have_learnt_from_that_weather(api, context):
    site = api.create(model="seasonal-naive", peak_model="seasonal-naive").send_history(NOW, days=2)
    site.send_weather([NOW - DAY, NOW + DAY], {"kind": "forecast"}, temperature=[5, 6])
    run_schedule(context)
    jobs = []
    for time in (NOW + DAY, NOW - DAY):
        before = len(ok(api.get("/v1/jobs"))["jobs"])
        ok(api.delete(f"{site.path}/weather", params={"start": stamp(time), "end": stamp(time + HOUR)}))
        run_schedule(context)
        jobs.append({job["kind"] for job in ok(api.get("/v1/jobs"))["jobs"][:-before]})
    assert jobs == [{"forecast"}, {"forecast", "training"}]
