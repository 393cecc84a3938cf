"""A substation with `same_weather_as` uses its station's weather, which is stored once."""

import numpy as np
import pytest
import sqlalchemy as sa
from playwright.sync_api import expect

from app.cli.importing import how_to_import
from app.services.history import retention
from app.services.ingest import importing
from app.services.network import keys, substations
from app.store import substations as stored_substations
from app.store import tables
from tests.support.series import DAY, HOUR, air_conditioned, csv_of, hours_before, hours_from, stamp, temperature, utc
from tests.support.service import Api, codes, column, ok, refused, run_schedule

NOW = utc("2026-06-10 10:00")
AHEAD = hours_from(NOW, 48)
EVER = {"start": "2026-01-01T00:00:00Z", "end": "2027-01-01T00:00:00Z"}
SIMPLE = {"model": "seasonal-naive", "peak_model": "seasonal-naive"}
SECRET = {"name": "Hidden Hill", "latitude": 57.123, "longitude": -3.456}


@pytest.fixture
def settings(settings, own_server):
    return settings.model_copy(update=own_server)


@pytest.fixture
def station(api):
    return api.create("secret-mast", **SECRET)


@pytest.fixture
def village(api, station):
    return api.create("village", same_weather_as=station.id, **SIMPLE)


def temperatures(site, **query):
    return [each["temperature"] for each in ok(site.get("/weather", **query))["readings"]]


def trainings(context, site):
    run_schedule(context)
    return substations.get(context, site.id).trainings


def test_it_forecasts_and_backtests_exactly_as_with_that_weather_of_its_own(api, station):
    past = hours_before(NOW, 24 * 21)
    sharing, alone = api.create("sharing", same_weather_as=station.id), api.create("alone")
    for site in (station, alone):
        site.send_weather(past, temperature=temperature(past))
        site.send_weather(AHEAD, {"kind": "forecast"}, temperature=temperature(AHEAD))
    for site in (sharing, alone):
        site.send_load(past, air_conditioned(past))
        site.train()
    before = column(sharing.forecast(), "load")
    assert before.tolist() == column(alone.forecast(), "load").tolist()
    for query in ({}, {"raw": True}):
        assert temperatures(sharing, **query) == temperatures(alone, **query) != []
    asked = {"start": stamp(NOW - 2 * DAY), "end": stamp(NOW), "models": ["gp"]}
    shared, own = (ok(site.post("/backtests", asked, wait=True))["result"] for site in (sharing, alone))
    assert (shared["weather"], shared["scores"][0]["mae"]) == ("observed", own["scores"][0]["mae"])

    ok(api.delete(f"{station.path}/weather", params={"start": stamp(NOW), "end": stamp(NOW + DAY)}))
    assert "missing_weather" in codes(sharing.forecast())
    station.send_weather(AHEAD, {"kind": "forecast"}, temperature=temperature(AHEAD) + 4)
    assert column(sharing.forecast(), "load").sum() > before.sum() + 5


@pytest.mark.both_databases
def test_only_the_stations_weather_outdates_the_forecast(api, context, station, village):
    def versions():
        with context.database.read() as connection:
            cached = stored_substations.versions(connection, ["village"])["village"][1]
        assert cached == substations.get(context, "village").version
        return cached, substations.get(context, "group").version

    village.send_history(NOW, days=2)
    api.create("group", members=["village"])
    seen = [versions()]
    station.send_history(NOW, days=2)
    assert versions() == seen[0]
    for change in (
        lambda: station.send_weather(AHEAD, temperature=temperature(AHEAD), query={"kind": "forecast"}),
        lambda: ok(api.delete(f"{station.path}/weather", params=EVER)),
        lambda: ok(api.patch(village.path, json={"same_weather_as": api.create("other").id})),
        lambda: ok(api.patch(village.path, json={"same_weather_as": None})),
    ):
        change()
        seen.append(versions())
    assert (np.diff(seen, axis=0) > 0).all()


@pytest.mark.both_databases
def test_its_model_is_trained_again_once_when_the_weathers_history_changes(api, context, station, village):
    past = hours_before(NOW, 24 * 30)
    village.send_history(NOW, days=30)
    assert trainings(context, village) == 1
    station.send_weather(AHEAD, {"kind": "forecast"}, temperature=temperature(AHEAD))
    assert trainings(context, village) == 1
    station.send_weather(past, temperature=temperature(past))
    assert trainings(context, village) == 2
    ok(api.delete(f"{station.path}/weather", params=EVER | {"start": stamp(NOW)}))
    assert trainings(context, village) == 2
    ok(api.delete(f"{station.path}/weather", params=EVER))
    assert trainings(context, village) == 3
    ok(api.patch(village.path, json={"same_weather_as": None}))
    assert trainings(context, village) == 4


@pytest.mark.parametrize("backend", ["postgresql"])
def test_weather_is_stored_while_a_substation_that_uses_it_is_locked(context, station, village):
    with context.database.write() as connection:
        stored_substations.reread(connection, substations.get(context, "village").key, lock=True)
        assert station.send_weather(AHEAD, {"kind": "forecast"}, temperature=temperature(AHEAD))["changed"] == 48


def test_its_earlier_weather_waits_untouched_and_no_more_is_taken(api, station):
    site, hour = api.create(), [NOW - HOUR]
    site.send_weather(hour, temperature=[11])
    station.send_weather(hour, temperature=[22])
    ok(api.patch(site.path, json={"same_weather_as": station.id}))
    for answer in (
        site.post("/weather", csv_of(hour, temperature=[33])),
        site.post("/weather", csv_of(hour, temperature=[33]), dry_run=True),
        api.delete(f"{site.path}/weather", params=EVER),
    ):
        assert "same_weather_as" in refused(answer, 409, "uses_shared_weather")
    assert temperatures(site) == temperatures(station) == [22]
    ok(api.patch(site.path, json={"same_weather_as": None}))
    assert temperatures(site) == [11]


def test_of_a_file_with_load_and_weather_the_load_is_stored(context, station, village):
    past = hours_before(NOW, 24)
    content = csv_of(past, load=air_conditioned(past), temperature=temperature(past))
    how = how_to_import({}, {}, {}, {})
    (receipt,) = importing.store(context, importing.parts_of(content, "village", "file", how)[0], how)
    (warning,) = ok(village.post("/load", content))["warnings"]
    assert "uses another's weather" in warning["message"]
    assert ([each.message for each in receipt.warnings], receipt.stored) == ([warning["message"]], 24)
    assert temperatures(station) == []


@pytest.mark.both_databases
def test_a_station_without_load_fetches_once_for_the_history_of_all(api, context, provider, station, village):
    ok(api.patch(station.path, json={"weather_source": "open-meteo"}))
    village.send_history(NOW, days=2)
    older = api.create("older", same_weather_as=station.id, **SIMPLE).send_history(NOW, days=20)
    run_schedule(context)
    assert provider.asked() == ["forecast", "history", "runs"]
    assert len(temperatures(older, start=stamp(NOW - 20 * DAY), end=stamp(NOW))) == 20 * 24
    with context.database.read() as connection:
        holders = connection.scalars(sa.select(tables.fetched_weather.c.substation_key).distinct()).all()
    assert holders == [substations.get(context, station.id).key]


@pytest.mark.parametrize("changes", [{"keep_weather_version_days": 1}])
def test_the_old_forecasts_of_a_station_without_load_are_thinned(context, station, village):
    hour = NOW - 5 * DAY
    for age in range(1, 7):
        station.send_weather([hour], {"issued_at": stamp(hour - age * HOUR)}, temperature=[10 + age])
    village.send_history(NOW, days=2).train()
    retention.prune(context, substations.get(context, "village").key)
    assert temperatures(station, raw=True) == [16, 11]


@pytest.fixture
def limited(api, context, village):
    """A client whose key reaches the village and the hamlet, but not the station. The client `api` reaches all."""
    api.headers["Authorization"] = f"Bearer {keys.add(context, 'all', 'admin', None)[1]}"
    with Api(str(api.base_url), keys.add(context, "few", "admin", ["village", "hamlet"])[1]) as client:
        yield client


def test_a_limited_key_learns_nothing_of_the_station(api, context, provider, station, village, limited):
    provider.failure = lambda *_: (400, {"error": True, "reason": "No data at 57.1, -3.5"})
    ok(api.patch(station.path, json={"weather_source": "open-meteo"}))
    station.send_weather(hours_before(NOW, 48), temperature=np.full(48, 7))
    village.send_history(NOW, days=2)
    run_schedule(context)
    assert "57.1" in ok(station.get())["weather_error"]
    routes = ("", "/forecast", "/forecasts", "/weather", "/peaks", "/models")
    lists = ("substations", "fleet", "alerts", "forecasts", "jobs")
    answers = [limited.get(path) for path in (*(village.path + each for each in routes), *(f"/v1/{x}" for x in lists))]
    assert all(answer.is_success for answer in answers)
    answers += [
        limited.post(f"{village.path}/weather", content=csv_of([NOW - HOUR], temperature=[1])),
        limited.delete(f"{village.path}/weather", params=EVER),
        limited.patch(village.path, json={"name": "Village"}),
        limited.patch(village.path, json={"weather_source": "open-meteo", "latitude": 1, "longitude": 2}),
        limited.put("/v1/substations/hamlet", json={"timezone": "UTC", "unit": "MW", "same_weather_as": "village"}),
    ]
    for answer in answers:
        assert not any(secret in answer.text for secret in ("secret", "Hidden", "57.1", "-3.")), answer.text
    assert "weather_source_failed" in codes(answers[1].json())
    assert answers[0].json().items() >= {"same_weather_as": None, "uses_shared_weather": True}.items()

    ok(api.patch(station.path, json={"weather_source": None}))
    assert "weather_source_failed" not in codes(village.forecast())


def test_a_limited_key_cannot_guess_the_stations_id(api, station, village, limited):
    api.create("unrelated")
    answers = {
        refused(limited.patch(village.path, json={"same_weather_as": id}), 422, "invalid_request").replace(id, "?")
        for id in (station.id, "unrelated", "absent")
    }
    assert len(answers) == 1


def test_a_limited_key_keeps_the_hidden_link_unless_it_names_another(api, station, village, limited):
    seen = ok(limited.get(village.path)) | {"upper_limit": 9}
    for send in (limited.put, limited.patch):
        assert ok(send(village.path, json=seen)) == seen
        assert ok(village.get())["same_weather_as"] == station.id
    ok(limited.patch(village.path, json={"same_weather_as": limited.create("hamlet").id}))
    assert ok(village.get())["same_weather_as"] == "hamlet"


@pytest.mark.slow
def test_the_settings_page_links_a_substation_and_a_limited_key_saves_without_unlinking(api, context, station, page):
    site = api.create()
    page.goto(f"{api.base_url}/#/substations/town/settings")
    page.get_by_label("Same weather as").fill(station.id)
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    page.get_by_role("link", name="Add data").click()
    expect(page.get_by_role("link", name=station.id)).to_be_visible()

    page.evaluate("key => sessionStorage.setItem('feedercast.key', key)", keys.add(context, "", "admin", ["town"])[1])
    page.get_by_role("link", name="Settings").click()
    expect(page.get_by_label("Same weather as")).to_be_disabled()
    page.get_by_label("Upper limit").fill("9")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    assert station.id not in page.content()
    saved = substations.get(context, site.id).settings
    assert (saved.upper_limit, saved.same_weather_as) == (9, station.id)
