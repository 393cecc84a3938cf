"""Faulty weather, and weather that only looks odd, as a model gets to see them."""

import numpy as np
import pandas as pd
import pytest

from app.domain.readings import Readings
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.weather.climate import Climate
from app.forecasting.inputs.weather_faults.fault import Cause
from app.forecasting.inputs.weather_faults.screening import Site, screened
from app.forecasting.inputs.weather_faults.sun import sun_height
from tests.support import needs
from tests.support.series import DAY, HOUR, hours_before, hours_from, noise, temperature, utc
from tests.support.weather_faults import WEATHER_FAULTS, sunshine

ORIGIN = utc("2026-07-10 12:00")
PAST, COMING = hours_before(ORIGIN, 672), hours_from(ORIGIN, 48)
ALL = np.r_[PAST, COMING]
PLACE, GREENWICH = Place("UTC"), (48.0, 0.0)


def winter(times):
    return temperature(times) - 22


def wind(times):
    return np.abs(4 + 2 * np.sin(times / DAY / 0.9) + noise(times, seed=2))


def humidity(times):
    return np.clip(130 - 2.7 * temperature(times), 20, 100)


def versions_of(variable, *parts):
    """Each part is (times, issued_at, values)."""
    time, value = (np.concatenate([part[column] for part in parts]) for column in (0, 2))
    issued_at = np.concatenate([np.full(len(times), at) for times, at, _ in parts])
    values = np.full((len(time), len(VARIABLES)), np.nan)
    values[:, list(VARIABLES).index(variable)] = value
    return WeatherVersions(time, issued_at, values)[np.lexsort((issued_at, time))]


def seen(variable, *parts, coordinates=None, learnt=None, replay=True, past=672, horizon=48):
    """Returns the variable's hourly values, and the causes that are reported."""
    climates = {variable: Climate.fit(learnt(PAST), calendar_of(PLACE, int(PAST[0]), len(PAST)))} if learnt else {}
    readings, site = Readings(PAST, np.full(len(PAST), HOUR), np.ones(len(PAST))), Site(PLACE, coordinates, climates)
    stored = StoredData(PLACE, ORIGIN - past * HOUR, readings, versions_of(variable, *parts), (), site=site)
    timeline = stored.timeline(ORIGIN, past, horizon, replay=replay)
    values = timeline.weather[variable].value if timeline.weather else np.full(past + horizon, np.nan)
    return values, {fault.cause for fault in timeline.weather_faults}


def observed_then_forecast(values):
    return (PAST, OBSERVED, values[:672]), (COMING, ORIGIN, values[672:])


def during(first, stop):
    return (ORIGIN + first * HOUR <= ALL) & (ORIGIN + stop * HOUR > ALL)


@pytest.mark.parametrize(
    ("variable", "truth", "fault"),
    [
        pytest.param(variable, truth, fault, id=f"{truth.__name__} {fault.__name__}")
        for variable, truth in (("temperature", temperature), ("temperature", winter), ("irradiance", sunshine))
        for fault in WEATHER_FAULTS[variable]
    ],
)
def test_a_random_fault_is_reported_and_costs_little_sound_weather(variable, truth, fault):
    for seed in range(4):
        values = fault(np.random.default_rng(seed), ALL, truth(ALL), ORIGIN)
        parts = observed_then_forecast(values) if seed % 2 else [(ALL, OBSERVED, values)]
        hourly, causes = seen(variable, *parts)
        assert causes, seed
        assert hourly[: 672 - 96] == pytest.approx(truth(PAST[:-96]))
        spoilt = np.abs(values - truth(ALL)) > 0.2 * np.ptp(truth(ALL))
        assert Cause.FLAT in causes or not (np.abs(hourly - values) < 1e-6)[spoilt].any(), seed


@pytest.mark.parametrize(
    ("variable", "truth", "value", "hours"),
    [
        ("temperature", temperature, 0, 3),
        ("temperature", temperature, 21.5, 12),
        ("temperature", temperature, 0, 600),
        ("dew_point", winter, -60, 8),
        ("humidity", humidity, 55, 12),
        ("humidity", humidity, 0.6, 6),
        ("wind_speed", wind, 3.3, 12),
        ("wind_speed", wind, 0, 100),
        ("wind_speed", wind, 99.9, 2),
        ("pressure", lambda times: 1000 + winter(times), 760, 5),
        ("irradiance", sunshine, 312, 24),
        ("precipitation", lambda times: np.maximum(noise(times) - 1, 0), 2.5, 30),
    ],
)
def test_a_sensor_that_sticks_before_the_origin_is_taken_as_missing(variable, truth, value, hours):
    hourly, causes = seen(variable, (PAST, OBSERVED, np.where(during(-hours, 0), value, truth(ALL))[:672]))
    assert causes
    assert np.isnan(hourly[672 - hours :]).all()
    assert hourly[: 672 - hours] == pytest.approx(truth(PAST[:-hours]))


SOUND = {
    "a heat wave": ("temperature", temperature(ALL) + np.interp(ALL, [ORIGIN - DAY, ORIGIN], [0, 16])),
    "a cold snap": ("temperature", winter(ALL) - np.interp(ALL, [ORIGIN - 3 * HOUR, ORIGIN + 9 * HOUR], [0, 25])),
    "a sharp front": ("temperature", temperature(ALL) - 13 * during(-5, 48)),
    "whole degrees in a dull spell": ("temperature", np.where(during(-18, 0), 1, np.round(winter(ALL) / 3))),
    "daily means": ("temperature", np.round(temperature(ALL // DAY * DAY))),
    "fog": ("humidity", np.where(during(-60, 24), 100, humidity(ALL))),
    "a calm": ("wind_speed", np.where(during(-40, 24), 0, wind(ALL))),
    "a storm": ("wind_speed", wind(ALL) + 18 * np.exp(-0.5 * ((ALL - ORIGIN - DAY) / 6 / HOUR) ** 2)),
    "a drought": ("precipitation", np.where(during(-600, 48), 0, wind(ALL))),
    "a gloomy day": ("irradiance", sunshine(ALL) * np.where(during(-24, 24), 0.04, 1)),
    "sun after a gloomy month": ("irradiance", sunshine(ALL) * np.where(during(0, 48), 1, 0.2)),
    "times that have always been off": ("irradiance", sunshine(ALL + 5 * HOUR)),
}


@pytest.mark.parametrize("name", SOUND)
def test_unusual_weather_is_no_fault(name):
    variable, values = SOUND[name]
    parts = observed_then_forecast(values)
    hourly, causes = seen(variable, *parts, coordinates=GREENWICH, learnt=lambda _: values[:672])
    assert (causes, bool(np.isfinite(hourly).all())) == (set(), True)


def test_the_polar_night_is_no_fault():
    assert seen("irradiance", *observed_then_forecast(np.zeros(len(ALL))), coordinates=(-78, 166))[1] == set()


def test_a_front_of_any_size_is_believed_if_it_was_forecast():
    values = temperature(ALL) - 25 * during(-5, 48)
    measured, earlier = (PAST, OBSERVED, values[:672]), (ALL[-72:], ORIGIN - DAY, values[-72:] + 1)
    assert (seen("temperature", measured)[1], seen("temperature", measured, earlier)[1]) == ({Cause.OUT_OF_LINE}, set())


def test_the_forecast_beneath_a_stuck_thermometer_is_used_and_learns_no_bias_from_it():
    stuck = np.where(during(-200, 0), 0, temperature(ALL))[:672]
    issues = [(hours_from(at, 72), at, temperature(hours_from(at, 72))) for at in range(int(PAST[0]), ORIGIN + 1, DAY)]
    hourly, causes = seen("temperature", (PAST, OBSERVED, stuck), *issues)
    assert causes == {Cause.STUCK}
    assert hourly == pytest.approx(temperature(ALL), abs=0.1)


@pytest.mark.parametrize("replay", [True, False])
def test_issues_in_fahrenheit_give_way_to_the_last_sound_one_and_teach_no_bias(replay):
    def issue(at):
        times = hours_from(at, 168)
        return times, at, winter(times) * 1.8 + 32 if at > ORIGIN - 4 * DAY else winter(times)

    issues = map(issue, range(int(PAST[0]), ORIGIN + 1, DAY // 2))
    hourly, causes = seen("temperature", (PAST, OBSERVED, winter(PAST)), *issues, replay=replay)
    assert causes == {Cause.OUT_OF_LINE}
    assert hourly == pytest.approx(winter(ALL), abs=0.1)


def test_a_faulty_issue_that_a_sound_one_has_replaced_is_not_reported():
    faulty, sound = (COMING, ORIGIN - HOUR, winter(COMING) * 1.8 + 32), (COMING, ORIGIN, winter(COMING))
    assert seen("temperature", (PAST, OBSERVED, winter(PAST)), faulty, sound)[1] == set()


def test_a_flat_forecast_of_a_possible_value_is_used_only_for_want_of_another():
    measured, flat = (PAST, OBSERVED, temperature(PAST)), (COMING, ORIGIN, np.full(48, 25.0))
    alone, causes = seen("temperature", measured, flat)
    assert (causes, alone[-1]) == ({Cause.FLAT}, pytest.approx(25, abs=0.5))
    hourly, _ = seen("temperature", measured, flat, (COMING, ORIGIN - DAY, temperature(COMING)))
    assert hourly[-24:] == pytest.approx(temperature(COMING[24:]), abs=1)


@pytest.mark.parametrize(("factor", "cause"), [(3.6, Cause.OUT_OF_LINE), (2.24, Cause.VERY_WINDY)])
def test_a_week_of_wind_in_km_h_is_taken_as_missing_and_one_in_mph_is_doubted(factor, cause):
    week = hours_from(ORIGIN, 168)
    hourly, causes = seen("wind_speed", (PAST, OBSERVED, wind(PAST)), (week, ORIGIN, factor * wind(week)), horizon=1)
    assert (causes, np.isnan(hourly[-1])) == ({cause}, cause == Cause.OUT_OF_LINE)


@pytest.mark.parametrize("days", [20, 28])
def test_the_models_climate_tells_which_unit_is_right_when_most_of_the_recent_weather_is_wrong(days):
    values = np.where(during(-672, 24 * days - 672), winter(ALL) * 1.8 + 32, winter(ALL))
    hourly, _ = seen("temperature", *observed_then_forecast(values), learnt=winter)
    assert np.isnan(hourly[: 24 * days]).all()
    assert hourly[24 * days :] == pytest.approx(winter(ALL[24 * days :]), abs=1)


def test_a_climate_does_not_judge_a_season_that_it_has_not_seen():
    climate = Climate.fit(winter(PAST), calendar_of(PLACE, int(PAST[0]) - 180 * DAY, 672))
    versions = versions_of("temperature", (PAST, OBSERVED, temperature(PAST)))
    site = Site(PLACE, climates={"temperature": climate})
    assert screened(versions, site, int(PAST[0]), ORIGIN, ORIGIN, None)[1] == ()


def test_training_loses_the_months_in_fahrenheit_and_keeps_the_seasons():
    times = hours_before(ORIGIN, 2 * 8760)
    sound = temperature(times) - 12 + 15 * np.cos(2 * np.pi * (times - ORIGIN) / DAY / 365)
    faulty = (times > ORIGIN - 220 * DAY) & (times < ORIGIN - 130 * DAY)
    parts = (times, OBSERVED, np.where(faulty, sound * 1.8 + 32, sound))
    hourly, causes = seen("temperature", parts, past=len(times), horizon=0)
    assert (causes, np.isnan(hourly).tolist()) == (set(), faulty.tolist())


@pytest.mark.parametrize("every", [3, 50])
def test_a_thermometer_that_keeps_glitching_has_its_glitches_bridged(every):
    values = np.where(np.arange(672) % every == 1, -63.5, temperature(PAST))
    hourly, causes = seen("temperature", (PAST, OBSERVED, values), horizon=0)
    assert (causes, hourly) == ({Cause.OUT_OF_LINE}, pytest.approx(temperature(PAST), abs=3))


def test_a_replay_judges_the_weather_as_it_was_judged_live():
    values = np.where(during(-4, 48), temperature(ALL)[668], temperature(ALL))
    then = (PAST, OBSERVED, values[:672]), (COMING, ORIGIN, temperature(COMING) + 30)
    since = (COMING, OBSERVED, values[672:]), (COMING, ORIGIN + 1, temperature(COMING))
    live, replayed = seen("temperature", *then, replay=False), seen("temperature", *then, *since)
    assert live[1] == replayed[1] == {Cause.OUT_OF_LINE}
    np.testing.assert_array_equal(live[0], replayed[0])


def test_coordinates_judge_a_forecast_where_there_is_no_history():
    forecast = COMING, ORIGIN, sunshine(COMING - 6 * HOUR)
    assert seen("irradiance", forecast)[1] == set()
    assert seen("irradiance", forecast, coordinates=GREENWICH)[1] == {Cause.SUN_AT_NIGHT}


@pytest.mark.parametrize(
    ("coordinates", "time", "degrees"),
    [
        ((51.48, 0), "2026-06-21 12:02", 90 - 51.48 + 23.44),
        ((-33.87, 151.21), "2026-06-21 01:57", 90 - 33.87 - 23.44),
        ((0, 0), "2026-03-20 09:07", 45),
        ((40.71, -74.01), "2026-11-03 16:40", 90 - 40.71 - 15.2),
    ],
)
def test_the_sun_stands_where_the_almanac_has_it(coordinates, time, degrees):
    assert np.degrees(np.arcsin(sun_height(np.array([utc(time)]), coordinates))) == pytest.approx([degrees], abs=1)


@pytest.mark.slow
def test_real_weather_is_left_alone_but_for_one_dead_pyranometer():
    lost = {}
    for file in sorted((needs.real_data() / "series").glob("*.csv")):
        frame = pd.read_csv(file)
        times = hours_from(int(pd.Timestamp(frame.timestamp[0]).timestamp()), len(frame))
        versions = WeatherVersions(times, np.full(len(times), OBSERVED), frame.reindex(columns=VARIABLES).to_numpy())
        sound, _ = screened(versions, Site(PLACE), int(times[0]), int(times[-1]), int(times[-1]), None)
        lost[file.stem] = int((np.isnan(sound.values) & ~np.isnan(versions.values)).sum())
    assert [name for name, hours in lost.items() if hours] == ["dazls_hal"]
    assert lost["dazls_hal"] <= 93, "it reads 2.8 W/m² for that many hours"
