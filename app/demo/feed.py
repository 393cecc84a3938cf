"""Plays the meters and the weather service of the demo's substations."""

import json
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from app.demo.synthetic import STEP_MINUTES, Site, weather_at
from app.domain.arrays import Integers, Vector
from app.domain.errors import Problem, UnknownSubstation
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, iso
from app.readers.options import LoadOptions, WeatherOptions
from app.services.context import Context
from app.services.forecasts import serving
from app.services.ingest import uploads
from app.services.network import substations
from app.services.training import fitting

log = logging.getLogger(__name__)

HISTORY = 365 * DAY
STEP = STEP_MINUTES * MINUTE
WEATHER_RUN = 6 * HOUR
WEATHER_REACH, PAST_WEATHER_REACH = 15 * DAY, 8 * DAY
"""The current weather forecast covers the longest horizon. Earlier ones are shorter, for a quick start."""
POLL_SECONDS = 5
HOURS_AGO = (*range(143, 24, -7), *range(24, 0, -3))
"""The demo issues forecasts from this many hours ago. Doing so for every hour would make the start slow."""


def create(context: Context, sites: Sequence[Site], group: Site | None = None) -> Iterator[float]:
    """Creates substations as if the service had run for some days, so that there are issued forecasts to score.

    It yields the share of the work that is done.
    """
    now, everyone = context.clock(), [*sites, *filter(None, [group])]
    around = np.arange(now // STEP * STEP - DAY, now + 2 * DAY, STEP)
    for site in everyone:
        substations.put(context, site.id, site.settings(site.load_at(around + STEP // 2)))
    for done, hours in enumerate(HOURS_AGO, 1):
        then = replace(context, clock=partial(int, now // HOUR * HOUR - hours * HOUR))
        for site in everyone:
            if site is not group:
                catch_up(then, site, substations.get(then, site.id), PAST_WEATHER_REACH)
            if done == 1:
                fitting.train(then, substations.get(then, site.id).key)
            serving.bring_up_to_date(then, substations.get(then, site.id))
        yield done / len(HOURS_AGO)
    for site in sites:
        catch_up(context, site, substations.get(context, site.id))


def catch_up(context: Context, site: Site, substation: Substation, weather_reach: int = WEATHER_REACH) -> None:
    """Sends what has been measured since the last reading, and the current weather forecast."""
    now = context.clock()
    start = substation.load_end or (now - HISTORY) // HOUR * HOUR
    if not len(steps := np.arange(start, now - STEP + 1, STEP)):
        return
    hours = np.arange(start // HOUR * HOUR, now - HOUR + 1, HOUR)
    if len(hours):
        observed = _json(hours, weather_at(hours + HOUR // 2))
        uploads.store_weather(context, substation, observed, WeatherOptions(kind="observed"))
    run = now // WEATHER_RUN * WEATHER_RUN
    coming = np.arange(run, run + weather_reach, HOUR)
    forecast = _json(coming, weather_at(coming + HOUR // 2, run))
    uploads.store_weather(context, substation, forecast, WeatherOptions.model_validate({"issued_at": iso(run)}))
    uploads.store_load(context, substation, _json(steps, {"load": site.load_at(steps + STEP // 2)}), LoadOptions())


@contextmanager
def flowing(context: Context, sites: Sequence[Site]) -> Iterator[None]:
    stopping = threading.Event()

    def flow() -> None:
        while not stopping.wait(POLL_SECONDS):
            for site in sites:
                try:
                    catch_up(context, site, substations.get(context, site.id))
                except UnknownSubstation:
                    continue  # its user has deleted it
                except Problem as problem:
                    log.warning("The demo cannot feed %s: %s", site.id, problem)

    thread = threading.Thread(target=flow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _json(time: Integers, columns: dict[str, Vector]) -> bytes:
    rows = zip(map(iso, time.tolist()), *(values.round(3).tolist() for values in columns.values()), strict=True)
    return json.dumps({"readings": [dict(zip(("timestamp", *columns), row, strict=True)) for row in rows]}).encode()
