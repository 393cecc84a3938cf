"""What users are told about a history with a wrong scale, made-up hours or unsigned export."""

import numpy as np
import pytest

from tests.support.load_faults import lined, scaled, unsigned, with_random_fault
from tests.support.series import DAY, HOUR, hours_before, hours_from, local_hour, noise, stamp, town, utc
from tests.support.service import codes, column, ok

NOW = utc("2026-06-10 10:00")
PAST, COMING = hours_before(NOW, 100 * 24), hours_from(NOW, 24)
LOAD = town(PAST)


def error(site):
    return np.mean(np.abs(column(site.forecast(), "load") / town(COMING, scatter=0) - 1))


def flags(site, hours):
    readings = ok(site.get("/load", start=stamp(PAST[hours][0]), end=stamp(PAST[hours][-1] + HOUR)))["readings"]
    return {reading["flag"] for reading in readings}


def alerts(api):
    return {alert["code"]: alert["message"] for alert in ok(api.get("/v1/alerts"))["alerts"]}


def with_solar(times):
    clouds = 1 + 0.1 * noise(times // DAY * DAY, seed=3)
    return town(times) - 16 * clouds * np.exp(-0.5 * ((local_hour(times) - 12) / 2.5) ** 2)


def test_an_old_stretch_in_another_unit_is_rescaled_and_the_models_record_says_so(api):
    site = api.create(model="seasonal-naive")
    site.send_load(PAST, scaled(LOAD, slice(0, 240), 1000))
    result, record = site.train(), ok(site.get("/models"))["models"][0]
    assert result["rescaled"] == record["rescaled"]
    assert [(each["start"], each["end"], each["factor"]) for each in record["rescaled"]] == [
        (stamp(PAST[0]), stamp(PAST[240]), 1000)
    ]
    assert (flags(site, slice(0, 24)), flags(site, slice(242, None))) == ({"scale_change"}, {None})
    assert site.load()[stamp(PAST[0])] == pytest.approx(1000 * LOAD[0])
    assert site.forecast()["status"] == "ok"


def test_a_feed_that_changed_five_weeks_ago_is_still_reported_after_a_training_until_it_is_trusted(api):
    site, since = api.create(model="seasonal-naive"), slice(-35 * 24, None)
    site.send_load(PAST, scaled(LOAD, since, 0.001))
    site.train()
    assert codes(site.forecast()) == codes(ok(site.get("/peaks"))) == {"scale_change"}
    assert "0.001 times" in alerts(api)["scale_change"]
    assert error(site) < 0.03

    ok(site.post("/events", {"kind": "trusted", "start": stamp(NOW - DAY), "end": stamp(NOW)}))
    assert site.forecast()["model"]["id"] is None, "the model of the old scale is set aside"
    site.train()
    assert (codes(site.forecast()), flags(site, slice(-30 * 24, None))) == (set(), {None})
    assert column(site.forecast(), "load") == pytest.approx(town(COMING) / 1000, rel=0.1)


@pytest.mark.parametrize(
    ("flag", "load"),
    [("filled", lined(LOAD, slice(-66, None))), ("unsigned", unsigned(with_solar(PAST), slice(None), 65.536))],
)
def test_a_fault_is_a_flag_a_warning_and_an_alert(api, flag, load):
    site = api.create(model="seasonal-naive")
    site.send_load(PAST[-500:], load[-500:])
    assert flag in site.train()["flagged_hours"]
    assert flag in flags(site, slice(-24, None)) & codes(site.forecast()) & set(alerts(api))


@pytest.mark.parametrize("trained_days_ago", [0, 10])
def test_ten_days_of_declared_holiday_are_no_step(site, trained_days_ago):
    closed = slice(-240, None)
    site.send_load(PAST[-1000:], scaled(LOAD, closed, 0.5)[-1000:])
    ok(site.post("/events", {"kind": "holiday", "start": stamp(PAST[-240]), "end": stamp(NOW)}))
    site.train(until=stamp(NOW - trained_days_ago * DAY))
    assert "level_shift" not in codes(site.forecast())
    assert error(site) < 0.04


@pytest.mark.slow
@pytest.mark.parametrize("shape", [town, with_solar])
def test_a_random_fault_never_gives_a_wrong_forecast_without_a_warning(api, shape):
    def outcome(name, load):
        site = api.create(name)
        site.send_load(PAST[-len(load) :], load)
        site.train()
        forecast = site.forecast()
        return np.abs(column(forecast, "load") - shape(COMING)).mean(), codes(forecast)

    sound = shape(PAST[-42 * 24 :]).round(3)
    clean_error, clean_warnings = outcome("clean", sound)
    assert not clean_warnings
    for seed in range(14):
        fault, load = with_random_fault(np.random.default_rng(seed), sound)
        faulty_error, warnings = outcome(f"seed-{seed}", load)
        assert warnings or faulty_error < 1.5 * clean_error, fault


def test_a_feed_that_has_grown_a_thousandfold_is_not_called_a_spike_as_well(api):
    site = api.create(model="seasonal-naive", upper_limit=40)
    site.send_load(PAST[-500:], scaled(LOAD, slice(-48, None), 1000)[-500:])
    site.forecast()
    assert set(alerts(api)) == {"scale_change"}
