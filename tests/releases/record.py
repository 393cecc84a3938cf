"""Records this version as a release: `python -m tests.releases.record`. All its data is synthetic."""

import json
import lzma
import tempfile
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path

from app.api.application import attach, create_api
from app.forecasting.models.registry import KINDS
from app.services.context import Context
from app.services.network import keys
from app.settings import Settings
from app.store import copies
from app.store.schema import migrate
from tests.releases.interface import names_offered
from tests.support.series import DAY, HOUR, air_conditioned, hours_before, stamp, temperature, utc
from tests.support.service import Api, Site, ok, run_queued_jobs, serving

ORIGIN = utc("2026-06-10 10:00")
NOW = ORIGIN + 1200
ZONE = "Europe/London"
STORED = ("", "/load?raw=true", "/weather?raw=true", "/events", "/models", "/forecasts?hours=2&explain=true")
SMALL = {"svr": {"peaks": 7}, "subband-svr": {"peaks": 7}, "day-ahead-gp": {"training_days": 29}}


@contextmanager
def service(settings):
    context, app = Context.open(settings, lambda: NOW), create_api()
    migrate(context.database)
    attach(app, context, partial(run_queued_jobs, context))
    with serving(app) as url, Api(url) as api:
        yield context, api
    context.database.close()


def fill(api):
    """A substation for each kind of model. That of `gp` has a bit of everything else too."""
    for kind in KINDS:
        field = "model" if kind.target == "load" else "peak_model"
        options = SMALL.get(kind.name, {})
        chosen = {"model": "seasonal-naive", "peak_model": kind.name} | {field: kind.name, f"{field}_options": options}
        chosen["peak_model_options"] = options
        site = api.create(f"{kind.name}.{kind.target}", timezone=ZONE, country="GB", upper_limit=17, **chosen)
        times = hours_before(ORIGIN + 2 * DAY, kind.hours_needed_with(options) + 4 * 24)
        past, coming = times[times < ORIGIN], times[times >= ORIGIN]
        site.send_load(past, air_conditioned(past, ZONE).round(2))
        site.send_weather(past, temperature=temperature(past).round(1))
        site.send_weather(coming, {"issued_at": stamp(ORIGIN - HOUR)}, temperature=temperature(coming).round(1))
        site.train()
        site.forecast()
    site = Site(api, "gp.load")
    ok(api.patch(site.path, json={"name": "Süd <1>"}))
    ok(site.post("/events", {"kind": "holiday", "date": "2026-06-11", "note": "Fête"}))
    ok(site.post("/backtests", {"models": ["seasonal-naive"], "start": stamp(ORIGIN - DAY), "hours": 2}, wait=True))
    site.forecast()


def record(folder):
    with tempfile.TemporaryDirectory() as name, service(Settings().in_folder(scratch := Path(name))) as (context, api):
        fill(api)
        ids = [each["id"] for each in ok(api.get("/v1/substations"))["substations"]]
        made = [f"/v1/substations/{id}{route}" for id in ids for route in ("/forecast?origin=latest", "/peaks?days=2")]
        stored = ["/v1/jobs", *(f"/v1/substations/{id}{route}" for id in ids for route in STORED)]
        answers = {
            kind: {path: ok(api.get(path)) for path in paths} for kind, paths in (("made", made), ("stored", stored))
        }
        (folder / "openapi.json").write_text(json.dumps(ok(api.get("/openapi.json")), indent=1) + "\n")
        (folder / "names.txt").write_text("\n".join(names_offered(api)) + "\n")
        answers["key"] = keys.add(context, "for this file alone", "read", None)[1]
        copies.to_file(context.database, scratch / "copy.db")
        (model,) = (scratch / "models" / "gp.load").iterdir()
        files = {"feedercast.db": (scratch / "copy.db").read_bytes(), "gp.npz": model.read_bytes()}
        for file, content in (files | {"answers.json": json.dumps(answers).encode()}).items():
            (folder / f"{file}.xz").write_bytes(lzma.compress(content))


if __name__ == "__main__":
    (release := Path(__file__).with_name(version("feedercast"))).mkdir()
    record(release)
