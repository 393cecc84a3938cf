"""Whatever the last readings are, the second stage gives a sound forecast."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.readings import Readings
from app.domain.weather import NO_VERSIONS
from app.forecasting import safeguards
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.stored import StoredData
from app.forecasting.models.gp.blend import BlendedGP
from tests.support.series import HOUR, rippled, steps_before, utc

ORIGIN = utc("2026-06-10 10:00")
TIMES = steps_before(ORIGIN + HOUR, 16)
LOAD = rippled(TIMES)


def stored(load):
    known = np.isfinite(load)
    readings = Readings(TIMES[known], np.full(known.sum(), 900), load[known])
    return StoredData(Place("UTC"), int(TIMES[0]), readings, NO_VERSIONS, ())


@pytest.fixture(scope="module")
def model():
    return BlendedGP.fit(stored(LOAD).timeline(ORIGIN, 672, 0, replay=True), {})


faults = st.tuples(st.integers(1, 120), st.integers(1, 40), st.sampled_from([np.nan, 0.0, 7.5, -9999.0, 25.0, 1e12]))


@given(st.lists(faults, max_size=3), st.sampled_from([900, 1200, 1800]), st.integers(0, 3), st.booleans())
def test_faulty_readings_never_break_a_forecast(model, faults, seconds, quarter, trained):
    load = LOAD.copy()
    for back, length, value in faults:
        load[-back:][:length] = value
    data = stored(load)
    served = safeguards.serve(model if trained else None, data.timeline(ORIGIN, 672, 6, replay=True), seconds)
    hourly, plan = served.prediction.quantiles, served.plan
    assert plan.quantiles(hourly, plan.checked(data.readings, ORIGIN, ORIGIN + 900 * quarter)[0]).sound
    spread = plan.quantiles(hourly, np.full(4, np.nan)).at(0.5).reshape(5, -1)
    assert spread.mean(axis=1) == pytest.approx(hourly.at(0.5)[:5], abs=1e-5 * np.abs(spread).max())
