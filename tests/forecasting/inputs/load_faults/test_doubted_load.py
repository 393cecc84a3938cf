"""The warnings about load that is doubted but not corrected, and about fills that have ended."""

from dataclasses import replace

import numpy as np
import pytest

from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.timeline import CONTEXT_HOURS
from app.services.forecasts.warnings import about_faulty_load
from tests.forecasting.inputs.load_faults.test_load_faults import NOW, TIMES, TOWN, event, stored
from tests.support.load_faults import copied, lined, scaled
from tests.support.series import DAY, noise, stamp

RECENT = TIMES[-CONTEXT_HOURS:]
WIND = 8 + 3.5 * np.sin(RECENT / DAY * 1.7) + 3 * np.sin(RECENT / DAY * 0.6) + 0.3 * noise(RECENT, seed=2)
DEMAND = TOWN[-CONTEXT_HOURS:] / 2 + 0.7 * noise(RECENT, seed=3)
BEHIND_A_FARM = DEMAND - 11 * np.clip((WIND - 3) / 9, 0, 1) ** 2


def warned(load, *events):
    values = np.where(np.array(list(VARIABLES)) == "wind_speed", WIND[:, None], np.nan)
    data = replace(stored(load, *events), weather=WeatherVersions(RECENT, np.full(len(RECENT), OBSERVED), values))
    return {each.code: each.message for each in about_faulty_load(data.timeline(NOW, CONTEXT_HOURS, 1, replay=True))}


@pytest.mark.parametrize("hours", [24, 72, 240])
def test_a_reversed_sign_behind_a_wind_farm_is_reported_until_it_is_trusted(hours):
    load = scaled(BEHIND_A_FARM, since := slice(-hours, None), -1)
    starts = [f"from {stamp(time)}" for time in TIMES[-hours - 3 : -hours + 4]]
    assert any(start in warned(load)["scale_change"] for start in starts)
    assert not warned(load, event("trusted", since))


@pytest.mark.parametrize(
    "load",
    [BEHIND_A_FARM, np.r_[BEHIND_A_FARM[:-120], DEMAND[-120:]], scaled(BEHIND_A_FARM, slice(-200, -100), -1)],
    ids=["sound", "the farm has stopped", "mended four days ago"],
)
def test_a_right_sign_behind_a_wind_farm_is_not_reported(load):
    assert not warned(load)


@pytest.mark.parametrize("fill", [lined, lambda load, hours: copied(load, hours, 24)], ids=["line", "copy"])
@pytest.mark.parametrize(
    ("hours", "ago", "is_reported"), [(66, 120, True), (66, 170, False), (18, 40, True), (18, 60, False)]
)
def test_a_long_fill_is_reported_for_a_week_and_a_short_one_for_two_days(fill, hours, ago, is_reported):
    assert ("filled" in warned(fill(TOWN[-CONTEXT_HOURS:], slice(-hours - ago, -ago)))) == is_reported


def test_load_far_above_its_record_is_reported_until_it_is_trusted_even_if_no_factor_fits():
    since, sound = slice(-72, None), TOWN[-CONTEXT_HOURS:]
    load = scaled(sound, since, np.linspace(1, 4, 72))
    assert "times the highest load of the weeks before" in warned(load)["scale_change"]
    assert not warned(load, event("trusted", since))
    assert not warned(scaled(sound, since, np.linspace(1, 2, 72)))
