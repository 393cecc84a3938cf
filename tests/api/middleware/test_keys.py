import re

import pytest

from app.api.middleware.rate_limit import RateLimit
from app.domain.errors import RateLimited
from app.services.network import keys
from tests.support.processes import run
from tests.support.series import stamp, utc
from tests.support.service import ok, refused

NOW = utc("2026-06-10 10:00")
OPEN = ("/healthz", "/readyz")
ADMINS = {(method, "/v1/substations/x") for method in ("put", "patch", "delete")} | {("post", "/v1/substations")}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def key_for(context, role, *substations):
    return bearer(keys.add(context, role, role, list(substations) or None)[1])


@pytest.fixture
def routes(api):
    paths = ok(api.get("/openapi.json"))["paths"]
    found = [(method, re.sub(r"\{\w+\}", "x", path)) for path in paths for method in paths[path] if path not in OPEN]
    assert len(found) > 30
    return found


@pytest.mark.parametrize("changes", [{"api_key": "secret"}, {}], ids=["set in the environment", "stored"])
def test_with_a_key_every_route_but_health_and_docs_needs_it(api, context, routes, changes):
    if not changes:
        key_for(context, "read")
    for method, path in routes:
        for headers in ({}, bearer("wrong"), {"Authorization": b"Bearer \xe9"}, {"Authorization": "Basic secret"}):
            response = api.request(method, path, headers=headers)
            refused(response, 401, "unauthorized")
            assert response.headers["WWW-Authenticate"] == "Bearer"
    for path in (*OPEN, "/docs", "/static-offline-docs/swagger-ui.css"):
        assert api.get(path, headers={"Host": "forecasts.example"}).is_success


@pytest.mark.parametrize("changes", [{"api_key": "secret"}])
def test_the_key_works_under_any_host_name(api):
    ok(api.get("/v1/substations", headers={"Authorization": "bearer secret", "Host": "forecasts.example"}))


def test_every_route_refuses_too_weak_a_role_and_no_other(api, context, routes):
    forbidden = {"read": {route for route in routes if route[0] != "get"}, "write": ADMINS, "admin": set()}
    for role, expected in forbidden.items():
        key = key_for(context, role)
        statuses = {route: api.request(*route, headers=key).status_code for route in routes}
        assert {route for route, status in statuses.items() if status in (401, 403)} == expected
    assert "role write" in refused(api.post("/v1/load", headers=key_for(context, "read")), 403, "forbidden")


@pytest.mark.both_databases
def test_a_limited_key_learns_nothing_of_other_substations(api, context, routes):
    mine, other = (api.create(id, upper_limit=1).send_history(NOW, days=2) for id in ("mine", "x"))
    own_job, other_job = (ok(site.post("/trainings", {}))["id"] for site in (mine, other))
    other.forecast()
    api.headers.update(key_for(context, "admin", "mine"))
    for method, path in routes:
        answer = api.request(method, path)
        if path.startswith(other.path) or path == "/metrics":
            refused(answer, 403, "forbidden")
        elif answer.is_success and path != "/v1/models":
            assert ('"mine"' in answer.text, '"x"' in answer.text) == (True, False), path
    ok(api.get(f"/v1/jobs/{own_job}"))
    refused(api.get(f"/v1/jobs/{other_job}"), 404, "unknown_job")
    assert ok(api.get("/v1/jobs?substation_id=x"))["jobs"] == []
    assert not any(alert["substation_id"] for alert in ok(api.get("/v1/alerts?substation_id=x"))["alerts"])
    assert "\nx," not in api.get("/v1/forecasts", headers={"Accept": "text/csv"}).text
    readings = [{"substation_id": id, "timestamp": stamp(NOW), "load": 1} for id in ("mine", "x", "absent")]
    assert [each["status"] for each in ok(api.post("/v1/load", json={"readings": readings}))["results"]] == [
        200,
        403,
        403,
    ]


@pytest.mark.both_databases
@pytest.mark.slow
def test_keys_made_and_revoked_by_the_command_count_at_once(api, site, context, database_url, tmp_path):
    site.send_history(NOW, days=2).forecast()
    key = run(tmp_path, "keys", "add", "scada", "--substation", "town,b", database_url=database_url).stdout.strip()
    refused(site.get("/forecast"), 401, "unauthorized")
    api.headers.update(bearer(key))
    site.forecast()
    listed = run(tmp_path, "keys", "list", database_url=database_url).stdout
    assert re.search(r"scada +read +b, town", listed)
    assert key not in listed + str(keys.every(context))

    assert run(tmp_path, "keys", "revoke", "scada", database_url=database_url).returncode == 0
    refused(site.get("/forecast"), 401, "unauthorized")
    refused(api.get("/v1/substations", headers={"Authorization": ""}), 401, "unauthorized")


@pytest.mark.parametrize("changes", [{"rate_limit": 3}])
def test_the_rate_limit_counts_for_each_key_and_spares_the_health_checks(api, context):
    first, second = key_for(context, "read"), key_for(context, "read")
    *allowed, last = (api.get("/v1/jobs", headers=first) for _ in range(4))
    assert [answer.status_code for answer in allowed] == [200] * 3
    refused(last, 429, "rate_limited")
    assert 1 <= int(last.headers["Retry-After"]) <= 20
    ok(api.get("/v1/jobs", headers=second))
    ok(api.get("/readyz", headers=first))


def test_a_key_may_go_on_after_the_pause_that_it_was_told():
    limit = RateLimit(a_minute=6)
    for _ in range(6):
        limit.count("key", now=100)
    with pytest.raises(RateLimited) as raised:
        limit.count("key", now=103)
    assert raised.value.retry_after == 7
    limit.count("key", now=110)


@pytest.mark.slow
def test_a_key_that_may_be_a_slip_is_made_with_a_remark(site, context, database_url, tmp_path):
    def add(*arguments):
        result = run(tmp_path, "keys", "add", *arguments, database_url=database_url)
        assert result.stdout.startswith("fc_")
        return result.stderr.splitlines()[1:]

    assert add("scada", "--substation", "town") == []
    old = keys.every(context)[0].id
    unknown, namesake = add("scada", "--substation", "town,twon")
    assert "no substation 'twon'" in unknown
    assert f"`feedercast keys revoke {old}`" in namesake
    for each in keys.every(context):
        keys.revoke(context, each.id)
    assert add("scada") == []


@pytest.mark.slow
def test_a_new_key_is_told_with_the_whole_path_of_its_database(tmp_path):
    assert f" in {tmp_path.resolve() / 'feedercast.db'} " in run(tmp_path, "keys", "add").stderr
