"""What a substation's year takes in the database, on SQLite and on PostgreSQL. Needs FEEDERCAST_TEST_POSTGRES.

It has a year of quarter-hourly load and of hourly temperature. The service then runs for ten days on its own clock.
Each table's bytes a row are multiplied by the rows that a year leaves with the default retention.
"""

import tempfile
from pathlib import Path

import numpy as np

from app.api.application import attach, create_api
from app.services.context import Context
from app.settings import Settings
from app.store.schema import migrate
from benchmarks.running import show
from tests.support.needs import new_postgres_database
from tests.support.series import DAY, HOUR, air_conditioned, temperature, this_hour
from tests.support.service import Api, FileClock, run_schedule, serving

YEAR = 8760
DAYS_RUN = 10
"""Longer than weather versions and models are kept, so that the tables are measured after pruning has begun."""

ROWS = {"load_readings": 4 * YEAR, "weather_readings": 4 * YEAR, "forecasts": YEAR, "models": 5, "jobs": 25 * 30}
"""An hour keeps its observation and three weather forecasts, and has one revision."""

BYTES = {
    "sqlite": "SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) WHERE tbl_name = '{}'",
    "postgresql": "SELECT pg_total_relation_size('{}')",
}


def live(site, context, clock):
    until = this_hour()
    since = until - (365 + DAYS_RUN) * DAY
    for now in range(until - DAYS_RUN * DAY, until, HOUR):
        clock.set(now)
        quarters, hours = np.arange(since, now, 900), np.arange(since, now, HOUR)
        site.send_load(quarters, air_conditioned(quarters))
        site.send_weather(hours, temperature=temperature(hours))
        run_schedule(context)
        since = now


def megabytes(folder, url):
    (clock := FileClock(folder / "clock")).set(this_hour())
    context, app = Context.open(Settings(database_url=url, models_dir=folder), clock), create_api()
    migrate(context.database)
    attach(app, context, lambda: None)
    with serving(app) as address, Api(address) as api:
        live(api.create(), context, clock)
    with context.database.read() as connection:
        size, ask = BYTES[connection.dialect.name], lambda sql: connection.exec_driver_sql(sql).scalar()
        found = {
            table: ask(size.format(table)) / ask(f"SELECT count(*) FROM {table}") * rows / 1e6
            for table, rows in ROWS.items()
        }
    context.database.close()
    return found | {"all": sum(found.values())}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, new_postgres_database() as url:
        urls = {"SQLite": f"sqlite:///{name}/feedercast.db", "PostgreSQL": url}
        show({backend: megabytes(Path(name), each) for backend, each in urls.items()}, 1)
