import pytest

from app.demo import feed
from app.demo.synthetic import SITES
from app.services.network import substations
from tests.support.series import HOUR
from tests.support.service import Site, codes, column, ok

pytestmark = pytest.mark.slow


def test_the_demos_data_keeps_flowing_and_its_solar_park_feeds_back(api, context, clock):
    solar = SITES[2]
    list(feed.create(context, [solar]))
    clock.advance(20 * HOUR)
    feed.catch_up(context, solar, substations.get(context, solar.id))
    site = Site(api, solar.id)
    assert ok(site.get())["load_end"] == "2026-06-11T06:15:00Z"
    forecast = site.forecast(hours=336)
    assert codes(forecast) == set()
    assert column(forecast, "load").min() < 0 < column(forecast, "load").max()


def test_the_town_has_scores_by_the_quarter_and_its_water_heaters_are_forecast(api, context):
    list(feed.create(context, SITES[:1]))
    site = Site(api, SITES[0].id)
    assert ok(site.get("/accuracy", interval_minutes=15))["origins"] == len(feed.HOURS_AGO)
    load = {point["timestamp"][11:16]: point["load"] for point in site.forecast(interval_minutes=15)["points"]}
    assert load["21:15"] > max(load["21:00"], load["21:45"]) + 0.5  # 22:15 in British summer time
