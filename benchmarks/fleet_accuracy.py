"""How long `GET /v1/accuracy` takes on SQLite, beside decoding each stored forecast that it scores.

One synthetic substation issues a forecast every hour for a week, and is then copied within the database.
"""

import argparse
import sqlite3
import time
from contextlib import closing

from app.domain.time import EARLIEST, LATEST
from app.services.forecasts import serving
from app.services.network import substations
from benchmarks.running import clocked_service, show
from tests.support.series import HOUR, town
from tests.support.service import ok

HISTORY_DAYS, SCORED_HOURS = 90, 7 * 24


def send_original(api):
    site = api.create("site-0000", model="seasonal-naive", peak_model="seasonal-naive")
    site.send_history(api.clock(), HISTORY_DAYS).train()
    for _ in range(SCORED_HOURS):
        site.forecast()
        api.clock.advance(HOUR)
        site.send_load([hour := api.clock() - HOUR], town([hour]))


def copy_original(api, size):
    for number in range(1, size):
        api.create(f"site-{number:04}")
    with closing(sqlite3.connect(api.folder / "feedercast.db")) as sql, sql:
        own = {"substation_key": "copy.key", "id": "lower(hex(randomblob(16)))"}
        for table in ("load_readings", "forecasts"):
            names = [name for _, name, *_ in sql.execute(f"PRAGMA table_info({table})")]
            values = ", ".join(own.get(name, f'original."{name}"') for name in names)
            copies = f"substations copy CROSS JOIN {table} original WHERE substation_key = 1 AND copy.key > 1"
            sql.execute(f"INSERT INTO {table} SELECT {values} FROM {copies}")
        state = "load_start, load_end, issued_origin"
        sql.execute(f"UPDATE substations SET ({state}) = (SELECT {state} FROM substations WHERE key = 1)")


def seconds_of(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def measure(size):
    with clocked_service() as api:
        send_original(api)
        copy_original(api, size)

        def decode_all():
            for substation in substations.page(api.context):
                assert len(list(serving.issued(api.context, substation, EARLIEST, LATEST))) == SCORED_HOURS

        def ask():
            assert ok(api.get("/v1/accuracy"))["overall"]["substations"] == size

        baseline = seconds_of(decode_all)
        times = {"decoding the forecasts": baseline, "first request": seconds_of(ask), "next request": seconds_of(ask)}
    return {name: {"seconds": seconds, "ratio": seconds / baseline} for name, seconds in times.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1000, help="the number of substations")
    show(measure(parser.parse_args().size), 2)
