"""What a backtest tells its reader."""

import json

import numpy as np
import pytest

from tests.support.processes import run
from tests.support.series import utc

pytestmark = pytest.mark.slow

END = utc("2024-06-01")
MODELS = "--models", "seasonal-naive,gp"


@pytest.fixture
def backtest(api, database_url, tmp_path):
    """On half-hours that peak at about 3 MW, with a limit of 3.1."""
    times = END - 1800 * np.arange(22 * 48, 0, -1)
    load = 2 + np.sin(times * 2 * np.pi / 86400) + np.random.default_rng(0).normal(0, 0.08, len(times))
    api.create("town", upper_limit=3.1).send_load(times, load)
    return lambda *more: run(tmp_path, "backtest", "town", "--start", "2024-05-27", *more, database_url=database_url)


def test_a_peak_backtest_says_what_it_scores_and_shows_the_limit(backtest, tmp_path, page):
    peaks = *MODELS, "--target", "peak", "--interval-minutes", "30", "--days", "2"
    printed = backtest(*peaks, "--report", "peak.html").stdout
    scores = json.loads(backtest(*peaks, "--json").stdout)["scores"][0]
    briers = [f"{scores[name]:.3f}" for name in ("brier", "frequency_brier")]
    assert "forecasts of daily peaks of 30-minute load, each for 2 days" in printed
    assert next(line for line in printed.splitlines() if "seasonal-naive" in line).split()[-3:-1] == briers
    assert "the peak exceeds 3.1 MW" in printed

    page.set_content((tmp_path / "peak.html").read_text())
    assert page.title() == "Backtest of town: daily peaks of 30-minute load"
    assert page.locator("tr").nth(1).locator("td").all_inner_texts()[-3:-1] == briers
    assert page.locator("dt").all_inner_texts() == page.locator("th").all_inner_texts()[1:]
    # An error is actual less forecast.
    assert "above 0 means that the forecasts were too low" in page.locator("dl").inner_text()
    first, second = page.locator("figure", has_text="limit 3.1").all()
    assert len({tuple(each.locator("[text-anchor=end]").all_text_contents()) for each in (first, second)}) == 1


def test_a_load_backtest_has_no_brier_score(backtest):
    printed = backtest("--model", "seasonal-naive").stdout
    assert "forecasts of hourly load, each for 24 hours" in printed
    assert "Brier" not in printed
