import pytest

from tests.support.service import ok, refused


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "localhost.evil.example:8000"},
        {"Host": "[broken"},
        {"Origin": "https://evil.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ],
    ids=str,
)
def test_without_a_key_other_hosts_and_origins_are_refused(api, headers):
    assert "FEEDERCAST_API_KEY" in refused(api.get("/v1/substations", headers=headers), 403, "foreign_request")


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000"])
def test_without_a_key_its_own_pages_are_served(api, host):
    ok(api.get("/v1/substations", headers={"Host": host, "Origin": f"http://{host}"}))
