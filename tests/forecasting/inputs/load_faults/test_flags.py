import numpy as np
import pytest

from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.inputs.load_faults.flags import Flag, flags_of
from tests.support.series import hours_from, local_hour, noise, town, utc

TIMES = hours_from(utc("2026-03-02"), 10 * 168)
HOUR_OF_DAY, DAYS = local_hour(TIMES), np.arange(len(TIMES)) / 24
CALENDAR = calendar_of(Place("UTC", "GB"), int(TIMES[0]), len(TIMES))
SUN = np.maximum(np.cos((HOUR_OF_DAY - 12) / (3 + DAYS / 30)), 0) * (np.abs(HOUR_OF_DAY - 12) < 9)
CLOUDS = np.repeat(np.random.default_rng(0).uniform(0.05, 1, 70), 24)
BREEZE = np.convolve(noise(TIMES), np.ones(20) / 20**0.5, "same")

HEALTHY = {
    "a solar park": -5 * SUN * CLOUDS,
    "a factory that stops on Sundays and holidays": town(TIMES) * ((CALENDAR.weekday < 6) & ~CALENDAR.holiday),
    "a heat wave's record": town(TIMES) * (1 + 0.7 * SUN * np.exp(-0.5 * ((DAYS - 69) / 1.5) ** 2)),
    "a wind farm": -20 * np.clip(0.4 + 0.4 * BREEZE, 0, 1) ** 2,
    "net load that crosses zero": town(TIMES) - 16 * SUN * CLOUDS,
    "a meter in whole numbers": np.round(town(TIMES)),
    "street lights": np.where(SUN > 0, 0, 1.2),
    "a constant": np.full(len(TIMES), 3.0),
    "a step of 40%": town(TIMES) * np.where(DAYS > 69.9, 1.4, 1),
}


@pytest.mark.parametrize("name", HEALTHY)
@pytest.mark.parametrize("weeks", [3, 10])
def test_nothing_is_flagged_at(name, weeks):
    hours = slice(-168 * weeks, None)
    assert not flags_of(HEALTHY[name][hours], CALENDAR[hours]).any()


@pytest.mark.parametrize(
    ("name", "hours", "value", "flag"),
    [
        ("a solar park", slice(-40, None), 0, Flag.FLATLINE),
        ("a solar park", slice(-1, None), 9999, Flag.SPIKE),
        ("a factory that stops on Sundays and holidays", slice(-110, -107), 0, Flag.OUTAGE),
        ("a meter in whole numbers", slice(-36, None), 9, Flag.FLATLINE),
        ("net load that crosses zero", slice(-30, -27), 0, Flag.OUTAGE),
        ("a step of 40%", slice(500, 501), 32, Flag.SPIKE),
        ("a step of 40%", slice(500, 510), -9999, Flag.FLATLINE),
        ("a step of 40%", slice(500, 1300), 7.5, Flag.FLATLINE),
    ],
)
def test_a_fault_is_still_found_there(name, hours, value, flag):
    load = HEALTHY[name].copy()
    load[hours] = value
    flags = flags_of(load, CALENDAR)
    assert flags[hours][-1] == flag
    assert np.count_nonzero(flags) <= len(load[hours]) + 2 + 12 * (name == "a solar park")
