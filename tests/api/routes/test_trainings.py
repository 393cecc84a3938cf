import pytest

from tests.support.series import DAY, stamp, utc
from tests.support.service import ok, refused

pytestmark = pytest.mark.both_databases

NOW = utc("2026-06-10 10:00")


def test_a_training_is_a_job_that_can_be_followed(api, site):
    site.send_history(NOW, days=15)
    response = api.post(f"{site.path}/trainings")
    assert (response.status_code, response.json()["status"], response.json()["kind"]) == (202, "queued", "training")
    job = ok(api.get(response.headers["Location"]))
    assert (job["status"], job["error"], job["result"]["warm_start"]) == ("succeeded", None, False)
    assert site.train()["warm_start"]
    refused(api.get("/v1/jobs/0a"), 404, "unknown_job")


def test_jobs_are_listed_newest_first_and_filtered(api):
    for id in "abc":
        api.create(id).send_history(NOW, days=2).train()
    page = ok(api.get("/v1/jobs", params={"limit": 2}))
    rest = ok(api.get("/v1/jobs", params={"cursor": page["next_cursor"]}))
    assert [job["substation_id"] for job in page["jobs"] + rest["jobs"]] == ["c", "b", "a"]
    assert len(ok(api.get("/v1/jobs", params={"substation_id": "b", "status": "succeeded"}))["jobs"]) == 1


def test_training_on_an_earlier_span_leaves_the_newer_model_in_use(site):
    site.send_history(NOW, days=20).train()
    site.train(until=stamp(NOW - 3 * DAY))
    earlier, whole = ok(site.get("/models"))["models"]
    assert (earlier["trained_until"], earlier["in_use"], whole["in_use"]) == (stamp(NOW - 3 * DAY), False, True)
    assert whole["hyperparameters"]["next_hour_gp"]["length_scales"]["load"] > 0


def test_old_models_are_pruned(site):
    site.send_history(NOW, days=2)
    ids = [site.train()["model"]["id"] for _ in range(8)]
    first = ok(site.get("/models", limit=3))
    kept = first["models"] + ok(site.get("/models", cursor=first["next_cursor"]))["models"]
    assert [model["id"] for model in kept] == ids[:-6:-1]


def test_the_kinds_of_model_are_listed(api):
    assert {"gp", "seasonal-naive"} <= {kind["name"] for kind in ok(api.get("/v1/models"))["models"]}


def test_a_model_for_replays_outlives_the_nightly_ones(site):
    kept = site.send_history(NOW, days=5).train(until=stamp(NOW - DAY))["model"]
    for _ in range(6):
        site.train()
    assert site.forecast(origin=stamp(NOW - DAY))["model"] == kept


def test_the_fit_on_a_new_clock_serves_though_its_hours_end_earlier(api, site):
    site.send_history(NOW, days=5).train()
    ok(api.patch(site.path, json={"timezone": "Asia/Kolkata"}))
    new = site.train()["model"]
    assert site.forecast()["model"] == new
