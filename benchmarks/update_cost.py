"""The time of an update within the hour, as a ratio to that of a fresh hourly forecast in the same run.

Two synthetic substations get the same quarter-hourly load and weather forecasts. One is forecast by the hour, and the
other every 15 minutes. The two ways of asking take turns, an hour each.
"""

import argparse
import time
from collections import defaultdict
from statistics import median

import numpy as np

from app.services.forecasts import serving
from app.services.network import substations
from benchmarks.running import clocked_service, show
from tests.support.series import DAY, HOUR, air_conditioned, hours_before, stamp, steps_before, temperature, utc

START = utc("2026-06-10 00:00")
QUARTER = 900

ISSUE_EVERY, DAYS_OF_ISSUES = 12 * HOUR, 28
"""The service corrects a weather forecast by those of the last four weeks, so they are part of a forecast's cost."""


def trained(api, minutes, days, with_weather):
    site = api.create(f"every-{minutes}", interval_minutes=15, forecast_interval_minutes=minutes)
    quarters, hours = steps_before(START, days), hours_before(START, 24 * days)
    site.send_load(quarters, air_conditioned(quarters))
    if not with_weather:
        site.train()
        return site
    site.send_weather(hours, temperature=temperature(hours))
    for issued_at in range(START - min(days, DAYS_OF_ISSUES) * DAY, START + 1, ISSUE_EVERY):
        week = np.arange(issued_at, issued_at + 7 * DAY, HOUR)
        error = np.random.default_rng(issued_at).normal(0, 0.2, len(week)).cumsum()
        site.send_weather(week, {"issued_at": stamp(issued_at)}, temperature=temperature(week) + error)
    site.train()
    return site


def as_the_scheduler(site, _):
    """Processor time."""
    context, began = site.api.context, time.process_time()
    serving.bring_up_to_date(context, substations.get(context, site.id))
    return time.process_time() - began


def over_http(site, minutes):
    """Elapsed time, for the next 24 hours."""
    began = time.perf_counter()
    site.get("/forecast", interval_minutes=minutes).raise_for_status()
    return time.perf_counter() - began


def timings(api, days, hours, with_weather):
    """Lists the seconds by way of asking and by step. Each forecast follows a new reading."""
    api.clock.set(START)
    sites, seconds = {minutes: trained(api, minutes, days, with_weather) for minutes in (60, 15)}, defaultdict(list)
    for now in range(START + QUARTER, START + (hours + 1) * HOUR, QUARTER):
        api.clock.set(now + 5)
        way, on_the_hour = (over_http, as_the_scheduler)[now // HOUR % 2], now % HOUR == 0
        for minutes, site in sites.items():
            site.send_load([now - QUARTER], air_conditioned([now - QUARTER]))
            if on_the_hour and with_weather:
                site.send_weather([now - HOUR], temperature=temperature([now - HOUR]))
            if on_the_hour or minutes == 15:
                took = way(site, minutes)
                if now >= START + HOUR:  # the first forecasts also load the model
                    seconds[way.__name__, minutes, on_the_hour].append(took)
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=730, help="the length of the history (default: 730)")
    parser.add_argument("--hours", type=int, choices=range(2, 97), metavar="2-96", default=48, help="the hours to time")
    parser.add_argument("--no-weather", action="store_true", help="send none, which makes an hourly forecast cheapest")
    arguments, rows = parser.parse_args(), {}
    with clocked_service() as api:
        seconds = timings(api, arguments.days, arguments.hours, not arguments.no_weather)
    ms = {case: 1000 * median(each) for case, each in seconds.items()}
    for way in (as_the_scheduler.__name__, over_http.__name__):
        hourly, with_plan, update = ms[way, 60, True], ms[way, 15, True], ms[way, 15, False]
        rows[way] = {"hourly_ms": hourly, "first_quarter_ms": with_plan, "update_ms": update, "ratio": update / hourly}
    show(rows)
