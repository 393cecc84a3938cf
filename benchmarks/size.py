"""What a substation's year takes in the database, on SQLite and on PostgreSQL. Needs FEEDERCAST_TEST_POSTGRES.

It has a year of quarter-hourly load and of hourly temperature. The service then runs for ten days on its own clock.
Each table's bytes a row are multiplied by the rows that a year leaves with the default retention.
Forecasts are issued by the hour, or at the step that --interval-minutes gives.
"""

import argparse

import numpy as np

from benchmarks.running import clocked_service, show
from tests.support.needs import new_postgres_database
from tests.support.series import DAY, HOUR, air_conditioned, temperature, this_hour
from tests.support.service import run_schedule

YEAR = 8760
DAYS_RUN = 10
"""Longer than weather versions and models are kept, so that the tables are measured after pruning has begun."""

BYTES = {
    "sqlite": "SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) WHERE tbl_name = '{}'",
    "postgresql": "SELECT pg_total_relation_size('{}')",
}


def rows_in_a_year(minutes):
    """An hour keeps its observation and three weather forecasts. Each origin has one revision, and one job."""
    origins = 60 // minutes
    rows = {"load_readings": 4 * YEAR, "weather_readings": 4 * YEAR, "forecasts": YEAR}
    updates = {"forecast_updates": origins * YEAR} if origins > 1 else {}
    return rows | updates | {"models": 5, "jobs": (24 * origins + 1) * 30}


def live(api, minutes):
    site, until = api.create(forecast_interval_minutes=minutes), this_hour()
    since = until - (365 + DAYS_RUN) * DAY
    for now in range(until - DAYS_RUN * DAY, until, 60 * minutes):
        api.clock.set(now)
        quarters, hours = np.arange(since, now, 900), np.arange(since - since % HOUR, now - now % HOUR, HOUR)
        site.send_load(quarters, air_conditioned(quarters))
        if len(hours):
            site.send_weather(hours, temperature=temperature(hours))
        run_schedule(api.context)
        since = now


def megabytes(minutes, **settings):
    with clocked_service(**settings) as api:
        live(api, minutes)
        with api.context.database.read() as connection:
            size, ask = BYTES[connection.dialect.name], lambda sql: connection.exec_driver_sql(sql).scalar()
            found = {
                table: ask(size.format(table)) / ask(f"SELECT count(*) FROM {table}") * rows / 1e6
                for table, rows in rows_in_a_year(minutes).items()
            }
    return found | {"all": sum(found.values())}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interval-minutes", type=int, choices=(15, 30, 60), default=60, help="the forecasts' step")
    minutes = parser.parse_args().interval_minutes
    with new_postgres_database() as url:
        show({"SQLite": megabytes(minutes), "PostgreSQL": megabytes(minutes, database_url=url)}, 1)
