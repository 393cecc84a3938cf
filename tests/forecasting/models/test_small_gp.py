"""The small GP on the few days that a new substation has."""

from dataclasses import replace

import numpy as np
import pytest

from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.small.model import SmallGP
from tests.support.series import air_conditioned, hours_from, noise, temperature, timeline_of, town, utc

TIMES = hours_from(utc("2026-06-01"), 8 * 24)


def median(timeline):
    return SmallGP.untrained().predict(timeline).quantiles.at(0.5)


def test_it_learns_the_weather_from_a_week_and_so_beats_seasonal_naive():
    load = air_conditioned(TIMES)
    week = timeline_of(TIMES[:168], load[:168], horizon=24, temperature=temperature(TIMES))
    naive = SeasonalNaive.fit(week, {}).predict(week).quantiles.at(0.5)
    assert np.abs(median(week) - load[168:]).mean() < np.abs(naive - load[168:]).mean() / 2


@pytest.mark.parametrize(
    "load",
    [np.zeros(24), np.full(24, 5.0), -town(TIMES[:24]), 1e9 * town(TIMES[:24]), noise(TIMES[:24]), np.eye(24)[3]],
    ids=["zero", "constant", "export", "huge", "noise", "one pulse"],
)
def test_any_first_day_gives_a_sound_forecast_for_two_weeks(load):
    warmth = np.r_[temperature(TIMES[:24]), np.full(336, np.nan)]
    made = SmallGP.untrained().predict(timeline_of(TIMES[:24], load, horizon=336, temperature=warmth))
    assert made.quantiles.sound
    assert set(made.weather) == {"typical"}
    assert np.abs(made.quantiles.at(0.5) - load.mean()).max() <= 1.2 * np.ptp(load) + 1e-6


def test_it_follows_a_declared_transfer_of_unknown_size():
    load = town(TIMES[:96], scatter=0)
    stepped = timeline_of(TIMES[:72], town(TIMES[:72]) + 6 * (np.arange(72) >= 66), horizon=24)
    assert median(replace(stepped, switchings=(66,))) == pytest.approx(load[72:] + 6, rel=0.05)
