from app.demo import feed
from app.demo.synthetic import SITES
from app.services.network import substations
from tests.support.series import HOUR
from tests.support.service import Site, codes, column, ok


def test_the_demos_data_keeps_flowing_and_its_solar_park_feeds_back(api, context, clock):
    solar = SITES[2]
    feed.create(context, solar)
    clock.advance(20 * HOUR)
    feed.catch_up(context, solar, substations.get(context, solar.id))
    site = Site(api, solar.id)
    assert ok(site.get())["load_end"] == "2026-06-11T06:15:00Z"
    forecast = site.forecast(hours=168)
    assert codes(forecast) == set()
    assert column(forecast, "load").min() < 0 < column(forecast, "load").max()
