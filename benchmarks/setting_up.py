"""Setting up a fleet from one sheet, as a ratio to one PUT for each substation, and sending weather that all share."""

import argparse
import json
import timeit
from contextlib import nullcontext
from functools import partial
from statistics import median

import pandas as pd

from benchmarks.running import ROUNDS, clocked_service, show
from tests.support.needs import new_postgres_database
from tests.support.series import csv_of, hours_from, temperature
from tests.support.service import ok

GROUP_SIZE = 20
"""About as many feeders as a primary substation has."""


def fleet_of(count, prefix):
    """The first is a weather station that all the others use, and every twentieth is a group of those before it."""
    ids = [f"{prefix}-{number}" for number in range(count)]
    usual = {"timezone": "Europe/London", "unit": "MW", "country": "GB", "upper_limit": 6.5}

    def links(number):
        is_group = number % GROUP_SIZE == GROUP_SIZE - 1
        return {"members": ids[number - GROUP_SIZE + 1 : number]} if is_group else {"same_weather_as": ids[0]}

    return [
        {"id": id, "name": f"Site {id}"} | usual | (links(number) if number else {}) for number, id in enumerate(ids)
    ]


def as_csv(fleet):
    rows = [each | {"members": json.dumps(each.get("members", []))} for each in fleet]
    return pd.DataFrame(rows).to_csv(index=False)


def seconds(work, *arguments, **options):
    return timeit.timeit(partial(work, *arguments, **options), number=1)


def measured(api, count):
    def send(content):
        ok(api.post("/v1/substations", content=content))

    def export_and_send_back(format):
        send(api.get("/v1/substations", params={"format": format}).content)

    def send_weather(id):
        times = hours_from(api.clock(), 48)
        contents = (csv_of(times, temperature=temperature(times) + shift / 10) for shift in range(5 * ROUNDS))
        path, query = f"/v1/substations/{id}/weather", {"kind": "forecast"}
        return median(seconds(lambda each=each: ok(api.post(path, params=query, content=each))) for each in contents)

    fleet = fleet_of(count, "sheet")
    figures = {"create": seconds(send, as_csv(fleet))}
    figures["change all"] = seconds(send, as_csv([each | {"upper_limit": 7} for each in fleet]))
    figures |= {f"{format} out and back": seconds(export_and_send_back, format) for format in ("csv", "xlsx")}
    figures["PUT each"] = seconds(lambda: [api.create(**each) for each in fleet_of(count, "put")])
    figures["create to PUTs"] = figures["create"] / figures["PUT each"]
    figures["shared to own weather"] = send_weather(fleet[0]["id"]) / send_weather(api.create("alone").id)
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--substations", type=int, default=1000)
    parser.add_argument("--postgres", action="store_true", help="use a scratch database at FEEDERCAST_TEST_POSTGRES")
    asked = parser.parse_args()
    with (
        new_postgres_database() if asked.postgres else nullcontext() as url,
        clocked_service(**{"database_url": url} if url else {}) as api,
    ):
        show({"PostgreSQL" if url else "SQLite": measured(api, asked.substations)})
