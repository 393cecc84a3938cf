from dataclasses import replace

import numpy as np
import pytest

from app.forecasting.models.gp.blend import BlendedGP
from app.services.context import Context
from app.services.forecasts import serving
from app.services.network import substations
from tests.support.series import stamp, utc
from tests.support.service import ok

NOW = utc("2026-06-10 10:00")


@pytest.mark.parametrize(("shift", "status"), [(3, "succeeded"), (np.nan, "failed")])
def test_a_clearly_worse_or_broken_fit_does_not_replace_the_old_one(site, monkeypatch, shift, status):
    good, fit = site.send_history(NOW, days=20).train()["model"], BlendedGP.fit

    def bad_fit(*arguments):
        model = fit(*arguments)
        lagged = {name: replace(gp, usual=gp.usual + shift) for name, gp in model.lagged.items()}
        return replace(model, lagged=lagged)

    monkeypatch.setattr(BlendedGP, "fit", bad_fit)
    assert ok(site.post("/trainings", {}, wait=True))["status"] == status
    assert site.forecast()["model"] == good


@pytest.mark.both_databases
@pytest.mark.parametrize("damage", ["none", "cut in half", "deleted"])
def test_after_a_restart_the_forecast_is_the_same_whatever_became_of_the_model_file(site, settings, clock, damage):
    site.send_history(NOW, days=15).train()
    before = site.forecast(origin=stamp(NOW))
    (file,) = settings.models_dir.glob("town/*.npz")
    content = file.read_bytes()
    if damage == "deleted":
        file.unlink()
    elif damage == "cut in half":
        file.write_bytes(content[: len(content) // 2])

    restarted = Context.open(settings, clock)
    after = serving.at(restarted, substations.get(restarted, "town"), NOW, 24)
    restarted.database.close()
    assert after.quantiles.at(0.5) == pytest.approx([point["load"] for point in before["points"]], rel=1e-5)
    assert file.read_bytes() == content


def test_a_models_folder_that_cannot_be_written_stops_nothing(site, settings):
    settings.models_dir.write_text("a file stands in its place")
    site.send_history(NOW, days=15).train()
    assert site.forecast()["model"]["name"] == "gp"
