import numpy as np
import pytest

from app.forecasting.distribution.quantiles import SCORES, Quantiles


@pytest.mark.parametrize("never_negative", [True, False])
def test_paths_take_the_same_values_as_single_quantiles(never_negative):
    quantiles = Quantiles.of(np.array([np.exp(SCORES) - 0.2, 5 + SCORES**3]), never_negative=never_negative)
    scores = np.tile(np.linspace(-4, 4, 81, dtype=np.float32), (2, 1))
    assert quantiles.of_paths(scores) == pytest.approx(quantiles.at_scores(scores), abs=1e-4)
