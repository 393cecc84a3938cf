import re
from urllib.parse import urljoin

import pytest

from app.api.application import attach, create_api
from app.api.rights import rights_of
from app.services.network import keys
from tests.support.series import utc
from tests.support.service import Api, ok, refused, serving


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


@pytest.mark.parametrize("name", ["Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP"])
def test_without_a_key_a_request_through_a_proxy_is_refused(api, name):
    assert "feedercast keys add" in refused(api.get("/v1/substations", headers={name: "x"}), 403, "foreign_request")


def test_a_route_that_declares_no_rights_is_refused_even_to_an_admin(context):
    app = create_api()
    attach(app, context, wake=lambda: None)
    app.get("/v1/forgotten")(lambda: "secret")
    with serving(app) as url, Api(url) as api:
        assert "does not declare" in refused(api.get("/v1/forgotten"), 403, "forbidden")


def test_every_route_declares_its_rights(shared_server):
    routes = shared_server[0].routes
    assert [route.path for route in routes if not rights_of(getattr(route, "endpoint", route.app))] == []


def test_rights_hold_when_the_server_is_given_a_root_path(api, context, shared_server):
    api.create("mine"), api.create("other")
    key = keys.add(context, "scada", "write", ["mine"])[1]
    with serving(shared_server[0], lifespan="off", root_path="/grid") as url, Api(url, key) as mounted:
        ok(mounted.get("/v1/substations/mine"))
        for method, path in ("DELETE", "/v1/substations/mine"), ("GET", "/v1/substations/other"), ("GET", "/metrics"):
            refused(mounted.request(method, path), 403, "forbidden")
        ok(mounted.get("/readyz", headers={"Authorization": ""}))
        assert mounted.get("/v1/substations/").headers["Location"] == "../../v1/substations"


@pytest.mark.parametrize("changes", [{"api_key": "secret"}])
def test_locations_keep_the_scheme_and_sub_path_of_a_proxy(api):
    api.headers["Authorization"] = "Bearer secret"
    site = api.create().send_history(utc("2026-06-10 10:00"), days=2)
    direct = site.post("/trainings", {})
    assert direct.headers["Location"] == f"/v1/jobs/{direct.json()['id']}"

    def followed(method, path):
        response = api.request(method, path, headers={"X-Forwarded-For": "192.0.2.1"}, follow_redirects=False)
        return urljoin(f"https://proxy.example/grid{path}", response.headers["Location"])

    assert re.fullmatch(r"https://proxy.example/grid/v1/jobs/\w+", followed("POST", f"{site.path}/trainings"))
    assert followed("GET", "/v1/jobs/?limit=1") == "https://proxy.example/grid/v1/jobs?limit=1"
    assert followed("GET", "/docs/") == "https://proxy.example/grid/docs"
