"""Which hosts the settings imply. Nothing is sent."""

import pytest

from app.settings import Settings
from app.weather.hosts import Urls

OWN, OTHER = "http://meteo.example:8080", "http://archive.example"
ROUTES = (
    ("api", "forecast"),
    ("archive-api", "archive"),
    ("historical-forecast-api", "forecast"),
    ("previous-runs-api", "forecast"),
)
FREE, PAID = (
    [f"https://{tier}{host}.open-meteo.com/v1/{route}" for host, route in ROUTES] for tier in ("", "customer-")
)


def all_from(base, archive=None):
    return [f"{base}/v1/forecast", f"{archive or base}/v1/archive", f"{base}/v1/forecast", f"{base}/v1/forecast"]


CASES = {
    "nothing set": ({}, FREE),
    "a key": ({"key": "k"}, PAID),
    "an own server": ({"url": f"{OWN}/"}, all_from(OWN)),
    "an own server and a key": ({"url": OWN, "key": "k"}, all_from(OWN)),
    "an own route under a path": ({"url": f"{OWN}/meteo/v1/forecast"}, all_from(f"{OWN}/meteo")),
    "two own servers": ({"url": OWN, "archive_url": OTHER}, all_from(OWN, OTHER)),
    "an own server and the public archive": ({"url": OWN, "archive_url": FREE[1]}, all_from(OWN, FREE[1][:-11])),
    "an own archive": ({"archive_url": OTHER}, [FREE[0], f"{OTHER}/v1/archive", None, None]),
    "an own archive and a key": ({"archive_url": OTHER, "key": "k"}, [PAID[0], f"{OTHER}/v1/archive", None, None]),
    "a customer host by name": ({"url": "https://customer-api.open-meteo.com", "key": "k"}, PAID),
    "the free archive and a key": ({"archive_url": FREE[1], "key": "k"}, [PAID[0], *FREE[1:]]),
    "a host that only looks alike": (
        {"url": "https://api.open-meteo.com.example"},
        all_from("https://api.open-meteo.com.example"),
    ),
}


@pytest.mark.parametrize(("given", "expected"), CASES.values(), ids=CASES)
def test_no_route_is_on_a_host_that_was_not_chosen(given, expected):
    assert Urls.of(Settings(**{f"open_meteo_{name}": value for name, value in given.items()})) == Urls(*expected)
