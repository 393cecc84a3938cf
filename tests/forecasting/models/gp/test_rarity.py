"""A short history meets an input for the first time, and the load happens to do something odd in those hours."""

from dataclasses import replace

import numpy as np
import pytest

from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.models.gp.blend import BlendedGP
from tests.support.series import hours_before, noise, timeline_of, town, utc

HISTORY, WEEK = 82 * 24, 168


def site(origin, odd_hours, rain=False):
    """An English town whose load swings by a tenth in the last hours before the origin, and is ordinary otherwise."""
    times = hours_before(utc(origin), HISTORY + 24) + 24 * 3600
    odd = np.zeros(len(times))
    odd[HISTORY - odd_hours : HISTORY] = np.sin(np.linspace(0, np.pi, odd_hours))
    wander = np.convolve(noise(times, seed=2), 0.8 ** np.arange(24))[: len(times)]
    load = town(times, "Europe/London", scatter=0.005) * (1 + 0.01 * wander + 0.1 * odd)
    weather = {"precipitation": 1.0 * (np.arange(len(times)) >= HISTORY - odd_hours)} if rain else {}
    timeline = timeline_of(times[:HISTORY], load[:HISTORY], 24, **weather)
    return replace(timeline, calendar=calendar_of(Place("Europe/London", "GB"), int(times[0]), len(times)))


def band(timeline, origin, previous=None):
    model = BlendedGP.fit(timeline.rewound(origin, 0, context=HISTORY), {}, previous)
    lower, upper = model.predict(timeline.rewound(origin, 24)).quantiles.interval(0.95)
    return upper - lower, model


def test_a_first_christmas_eve_does_not_double_the_band():
    timeline = site("2019-12-24 12:00", 12)
    before, earlier = band(timeline, HISTORY - WEEK)
    (cold, _), (warm, model) = band(timeline, HISTORY), band(timeline, HISTORY, earlier)
    assert model.nights == 1
    assert max(cold.mean(), warm.mean()) < 2 * before.mean()


@pytest.mark.parametrize(("origin", "rain"), [("2019-12-25 08:00", False), ("2019-11-20 12:00", True)])
def test_a_first_holiday_or_rain_does_not_double_the_band_that_the_odd_hours_alone_give(origin, rain):
    timeline = site(origin, 8, rain)
    without = replace(timeline, weather={}, calendar=calendar_of(Place("Europe/London"), timeline.start, HISTORY + 24))
    assert band(timeline, HISTORY)[0].mean() < 2 * band(without, HISTORY)[0].mean()


def test_the_band_is_never_wider_than_the_range_of_the_sites_load():
    times = hours_before(utc("2019-11-20"), 30 * 24)
    load = 10 + 0.3 * noise(times)
    load[-12:] = 10 + 0.7 * (-1) ** np.arange(12)  # large surprises, within the range
    timeline = timeline_of(times, load, horizon=24)
    model = BlendedGP.fit(timeline.rewound(len(load), 0, context=len(load)), {})
    lower, upper = model.predict(timeline).quantiles.interval(0.95)
    assert (upper - lower).max() == pytest.approx(np.ptp(np.quantile(load, [0.005, 0.995])), rel=1e-4)
