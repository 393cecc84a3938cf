"""A program written against a release keeps working, and what a release stored opens whole."""

import json
import lzma

import numpy as np
import pytest

from app.forecasting.models import file_format
from app.services.network import keys
from app.settings import Settings
from app.store import copies
from app.store.connection.database import Database
from tests.releases import RELEASES
from tests.releases.interface import breaking_changes, names_offered
from tests.releases.record import ORIGIN, ZONE, service
from tests.support.series import DAY, air_conditioned, hours_before, stamp, steps_before, temperature, timeline_of
from tests.support.service import Site, codes, column, ok

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def unpacked(release, name):
    return lzma.decompress((release / f"{name}.xz").read_bytes())


def holds(new, old):
    """New fields may have come."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], value) for name, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


@each_release
def test_all_that_it_offered_is_still_offered(api, release):
    old = json.loads((release / "openapi.json").read_text())
    assert list(breaking_changes(old, ok(api.get("/openapi.json")))) == []
    api.create().send_history(ORIGIN, days=2).train()
    ok(api.get("/v1/forecasts"))
    assert set((release / "names.txt").read_text().splitlines()) - set(names_offered(api)) == set()


def schema(document, name):
    return document["components"]["schemas"][name]


def forecast(document):
    return document["paths"]["/v1/substations/{id}/forecast"]["get"]


def hours(document):
    return next(each for each in forecast(document)["parameters"] if each["name"] == "hours")


BREAKS = {
    "/v1/alerts is gone": lambda d: d["paths"].pop("/v1/alerts"),
    "points lower is gone": lambda d: schema(d, "PointOut")["properties"].pop("lower"),
    "lower is not always there": lambda d: schema(d, "PointOut")["required"].remove("lower"),
    "load may now be ['null']": lambda d: schema(d, "PointOut")["properties"]["load"].update(type=["number", "null"]),
    "name is now there": lambda d: schema(d, "SubstationIn")["required"].append("name"),
    "unit lost a value": lambda d: schema(d, "SubstationIn")["properties"]["unit"]["enum"].pop(),
    "hours is gone": lambda d: hours(d).update(name="horizon"),
    "hours has a tighter maximum": lambda d: hours(d)["schema"].update(maximum=48),
    "hours has another default": lambda d: hours(d)["schema"].update(default=48),
    "text/csv is gone": lambda d: forecast(d)["responses"]["200"]["content"].pop("text/csv"),
    "other columns": lambda d: forecast(d)["responses"]["200"]["content"]["text/csv"].update(example="time,load\n"),
    "lost no_model": lambda d: next(iter(forecast(d)["responses"]["409"]["content"].values()))["examples"].pop(
        "no_model"
    ),
}


@pytest.mark.parametrize("fault", BREAKS)
def test_a_breaking_change_is_noticed(fault):
    old, new = (json.loads((RELEASES[0] / "openapi.json").read_text()) for _ in range(2))
    BREAKS[fault](new)
    assert any(fault in found for found in breaking_changes(old, new))


def test_an_addition_is_no_break():
    old, new = (json.loads((RELEASES[0] / "openapi.json").read_text()) for _ in range(2))
    schema(new, "PointOut")["properties"]["wind"] = schema(new, "SubstationIn")["properties"]["owner"] = {}
    hours(new)["schema"]["maximum"] = 336
    assert list(breaking_changes(old, new)) == []


@pytest.mark.both_databases
@each_release
def test_its_database_opens_whole_and_every_stored_model_forecasts(release, tmp_path, backend, database_url):
    answers = json.loads(unpacked(release, "answers.json"))
    (tmp_path / "test.db").write_bytes(unpacked(release, "feedercast.db"))
    if backend == "postgresql":
        with service(Settings(database_url=f"sqlite:///{tmp_path}/test.db")) as (migrated, _):
            copies.to_postgresql(migrated.database, target := Database(database_url), lambda _: None)
        target.close()
    with service(Settings(database_url=database_url, models_dir=tmp_path / "models")) as (_, api):
        assert api.get("/v1/jobs").status_code == 401
        api.headers["Authorization"] = f"Bearer {answers['key']}"
        assert [path for path, was in answers["stored"].items() if not holds(ok(api.get(path)), was)] == []
        for path, was in answers["made"].items():
            now, (rows, value) = ok(api.get(path)), ("points", "load") if "points" in was else ("days", "peak")
            assert now["model"] == was["model"]
            assert "fallback" not in codes(now)
            assert [each[value] for each in now[rows]] == pytest.approx([each[value] for each in was[rows]], rel=0.02)


@each_release
def test_each_of_its_models_forecasts_at_a_shorter_step_and_for_two_weeks_without_training(release, tmp_path):
    (tmp_path / "test.db").write_bytes(unpacked(release, "feedercast.db"))
    answers, times = json.loads(unpacked(release, "answers.json")), steps_before(ORIGIN, 2, minutes=5)
    settings = Settings(database_url=f"sqlite:///{tmp_path}/test.db", models_dir=tmp_path / "models")
    with service(settings) as (context, api):
        api.headers["Authorization"] = f"Bearer {keys.add(context, 'test', 'write', None)[1]}"
        for path, was in answers["made"].items():
            if "points" in was:
                site = Site(api, path.split("/")[3])
                site.send_load(times, air_conditioned(times, ZONE), interval_minutes=5)
                hourly, fine = (site.forecast(origin="latest", hours=336, interval_minutes=step) for step in (60, 15))
                assert fine["model"] == was["model"]
                means = column(fine, "load").reshape(336, 4).mean(axis=1)
                assert means == pytest.approx(column(hourly, "load"), rel=1e-4, abs=1e-3)


def fields_of(value):
    inner = value.items() if isinstance(value, dict) else [("", value[0])] if value and isinstance(value, list) else []
    return {(name, *path) for name, each in inner for path in ((), *fields_of(each))}


@each_release
def test_the_results_of_jobs_keep_their_fields(site, release):
    jobs = json.loads(unpacked(release, "answers.json"))["stored"]["/v1/jobs"]["jobs"]
    was = {job["kind"]: job["result"] for job in jobs if job["substation_id"] == "gp.load"}
    assert fields_of(was["training"]) <= fields_of(site.send_history(ORIGIN, days=20).train())
    backtest = {"models": ["seasonal-naive"], "start": stamp(ORIGIN - DAY), "hours": 2}
    assert fields_of(was["backtest"]) <= fields_of(ok(site.post("/backtests", backtest, wait=True))["result"])


@each_release
def test_its_model_file_forecasts(release):
    times = hours_before(ORIGIN + DAY, 15 * 24)
    truth = air_conditioned(times, ZONE)
    timeline = timeline_of(times[:-24], truth[:-24], 24, ZONE, temperature=temperature(times))
    median = file_format.decode(unpacked(release, "gp.npz")).predict(timeline).quantiles.at(0.5)
    assert np.abs(median / truth[-24:] - 1).mean() < 0.04


@each_release
def test_a_nightly_training_starts_warm_from_its_model_file(release):
    old = file_format.decode(unpacked(release, "gp.npz"))
    times = hours_before(ORIGIN + DAY, old.hours + 24)
    history = timeline_of(times, air_conditioned(times, ZONE), 0, ZONE, temperature=temperature(times))
    assert old.fit(history, {}, old).nights == old.nights + 1
