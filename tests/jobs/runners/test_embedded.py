"""The runner with its real threads and child processes."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.main import create_app
from tests.support.series import DAY, hours_before, town, utc
from tests.support.service import Api, eventually, ok, serving

NOW = utc("2026-06-10 10:00")


@pytest.mark.slow
def test_unattended_it_trains_and_forecasts_and_takes_uploads_meanwhile(settings, clock):
    with serving(create_app(settings.model_copy(update={"scheduler": "on"}), clock)) as url, Api(url) as api:
        site = api.create().send_history(NOW, days=200)
        others = [api.create(f"other-{n}") for n in range(4)]

        def upload_until_trained(other):
            hours = iter(hours_before(NOW, 20).tolist() * 1000)
            while ok(site.get())["trained_at"] is None:
                other.send_load([hour := next(hours)], town([hour]))
            return len(other.load())

        with ThreadPoolExecutor(4) as pool:
            assert min(pool.map(upload_until_trained, others)) > 1
        (issued,) = eventually(lambda: ok(site.get("/forecasts"))["forecasts"])
        assert issued["model"]["name"] == "gp"


def test_with_the_scheduler_off_only_what_is_asked_for_runs(settings, clock):
    with serving(create_app(settings, clock)) as url, Api(url) as api:
        site = api.create().send_history(NOW - DAY, days=15)
        site.train()
        assert [job["scheduled"] for job in ok(api.get("/v1/jobs"))["jobs"]] == [False]
