"""Quantiles, their calibration, and the explanation."""

import numpy as np
import pytest

from tests.support.series import (
    DAY,
    HOUR,
    air_conditioned,
    hours_before,
    hours_from,
    noise,
    stamp,
    temperature,
    town,
    utc,
)
from tests.support.service import column, ok, refused, widths

NOW = utc("2026-06-10 10:00")
PAST, COMING = hours_before(NOW, 90 * 24), hours_from(NOW, 24)


@pytest.fixture
def cooled(site):
    site.send_weather(PAST, temperature=temperature(PAST))
    site.send_weather(COMING, temperature=temperature(COMING))
    site.send_load(PAST, air_conditioned(PAST))
    site.train(until=stamp(NOW - 14 * DAY))
    return site


def test_quantiles_never_cross_and_agree_with_the_interval(api, cooled):
    wanted = [0.0001, 0.025, 0.1, 0.33, 0.5, 0.975, 0.9999]
    for point in cooled.forecast(quantiles=",".join(map(str, wanted[::-1])), hours=168)["points"]:
        values = [point["quantiles"][str(probability)] for probability in wanted]
        assert values == sorted(values)
        assert [values[1], values[4], values[5]] == [point["lower"], point["load"], point["upper"]]
    text = api.get(f"{cooled.path}/forecast?quantiles=0.1&explain=true", headers={"Accept": "text/csv"}).text
    assert text.splitlines()[0].endswith("weather,q0.1,calendar,temperature,sun,wind,recent_load")
    for bad in ("10,90", "0.1;0.9", "nan"):
        assert "quantiles" in refused(cooled.get("/forecast", quantiles=bad), 422, "invalid_request")


def test_the_parts_sum_to_the_load_and_heat_shows_as_temperature(cooled):
    cooled.send_weather(COMING, temperature=np.where(np.arange(24) < 12, 17, 33))
    points = cooled.forecast(explain=True)["points"]
    assert [sum(point["parts"].values()) for point in points] == pytest.approx([point["load"] for point in points])
    assert points[20]["parts"]["temperature"] - points[5]["parts"]["temperature"] == pytest.approx(0.4 * 13, rel=0.3)
    assert {point["parts"]["wind"] for point in points} == {0}
    assert "parts" not in cooled.forecast()["points"][0]


def test_a_weather_forecast_widens_the_interval_by_as_much_as_it_has_erred(cooled):
    origin = NOW - DAY
    widths_by = {"observed": widths(cooled.forecast(origin=stamp(origin))).mean()}
    for name, sd in (("good", 0.2), ("poor", 3)):
        for issue in range(origin - 14 * DAY, origin + 1, DAY):
            hours = hours_from(issue, 24)
            cooled.send_weather(
                hours, {"issued_at": stamp(issue)}, temperature=temperature(hours) + sd * noise(hours, 5)
            )
        widths_by[name] = widths(cooled.forecast(origin=stamp(origin))).mean()
    assert widths_by["observed"] < widths_by["good"] < 1.25 * widths_by["observed"]
    assert widths_by["poor"] > 2 * widths_by["observed"]


def test_the_interval_adapts_to_a_noisier_site_without_a_training(site):
    site.send_history(NOW, days=90).train(until=stamp(NOW - 14 * DAY))
    calm = widths(site.forecast()).mean()
    site.send_load(PAST[-14 * 24 :], town(PAST[-14 * 24 :], scatter=0.045))
    assert 2 < widths(site.forecast()).mean() / calm < 4


def test_each_tail_is_calibrated_on_its_own(site):
    past = hours_before(NOW, 240 * 24)
    site.send_load(past, town(past, scatter=0) + 0.3 * np.exp(0.7 * noise(past)))
    site.train()
    forecast = site.forecast()
    above, below = (
        column(forecast, "upper") - column(forecast, "load"),
        column(forecast, "load") - column(forecast, "lower"),
    )
    assert above.mean() > 1.4 * below.mean()


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
def test_intervals_hold_their_level_up_to_a_week_ahead_and_beat_naive(site, level):
    site.send_history(NOW, days=120)
    request = {"start": stamp(NOW - 28 * DAY - 10 * HOUR), "updating": "daily", "hours": 168, "level": level}
    gp, naive = ok(site.post("/backtests", request | {"retrain_days": 99}, wait=True))["result"]["scores"]
    for leads in (slice(0, 24), slice(144, 168)):
        held, ours, theirs = (
            np.mean([at[name] for at in each["by_lead"][leads]])
            for each, name in ((gp, "coverage"), (gp, "mae"), (naive, "mae"))
        )
        assert held == pytest.approx(level, abs=0.02 + (1 - level) / 8)
        assert ours < 0.85 * theirs
