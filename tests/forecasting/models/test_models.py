"""What every model in the registry must do."""

import io
import json

import numpy as np
import pytest

from app.forecasting.models import file_format
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import KINDS
from tests.support.series import air_conditioned, hours_from, temperature, timeline_of, utc

TIMES = hours_from(utc("2026-05-25"), 160 * 24)
ORIGIN = 150 * 24
"""A Thursday's midnight in UTC. The clocks in Amsterdam go back three days later."""


def scrubbed(values, *spans):
    values = values.copy()
    for span in spans:
        values[span] = np.nan
    return values


LOAD, WARMTH = air_conditioned(TIMES, "Europe/Amsterdam"), temperature(TIMES)
WHOLE = timeline_of(TIMES, LOAD, zone="Europe/Amsterdam", temperature=WARMTH)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: f"{kind.name} for {kind.target}")
def test_a_model_keeps_the_contract(kind):
    """One test, as the fit takes most of its time. The history is the least that the kind asks for, with a gap."""
    gappy = timeline_of(
        TIMES, scrubbed(LOAD, slice(ORIGIN - 300, ORIGIN - 270)), zone="Europe/Amsterdam", temperature=WARMTH
    )
    model = kind.fit(gappy.rewound(ORIGIN, 0, context=max(kind.hours_needed, 336) + 30), {})
    week = WHOLE.rewound(ORIGIN, 168, kind.context_hours)
    made = model.predict(week)
    assert made.quantiles.sound
    assert len(made.quantiles) == len(made.correlation) == (168 if kind.target == "load" else 8)
    assert np.diag(made.correlation) == pytest.approx(1, abs=1e-4)

    content = file_format.encode(model)
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        assert all(arrays[key].dtype != object for key in arrays)
    copy = file_format.decode(content)
    assert np.array_equal(copy.predict(week).quantiles.table, made.quantiles.table)
    assert json.dumps(copy.hyperparameters(), allow_nan=False) == json.dumps(model.hyperparameters()) != "{}"

    short = model.predict(WHOLE.rewound(ORIGIN, 5, kind.context_hours)).quantiles
    assert made.quantiles.table[: len(short)] == pytest.approx(short.table, rel=1e-3)

    silent = timeline_of(TIMES, scrubbed(LOAD, slice(ORIGIN - 60, None)), zone="Europe/Amsterdam")
    assert model.predict(silent.rewound(ORIGIN, 24, kind.context_hours)).quantiles.sound

    if kind.target == "load" and kind is not SeasonalNaive:
        origins = np.arange(ORIGIN, ORIGIN + 72, 3)
        ours, naive = (
            np.array([each.predict(WHOLE.rewound(at, 1, kind.context_hours)).quantiles.at(0.5)[0] for at in origins])
            for each in (model, SeasonalNaive.fit(week, {}))
        )
        assert np.abs(ours - LOAD[origins]).mean() < np.abs(naive - LOAD[origins]).mean()
