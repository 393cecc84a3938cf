"""Before fetched weather had a table of its own, nothing recorded who had supplied a row."""

import pytest
import sqlalchemy as sa
from alembic import command

from app.store import schema, weather
from app.store.connection.database import Database
from tests.support.series import DAY, HOUR, utc

NOW = utc("2026-06-10 10:20")
HOUR_AGO = utc("2026-06-10 09:00")
FETCHED = [(HOUR_AGO - DAY, 0, 11.3, 5.0), (HOUR_AGO, 0, -0.7, 5.0), (HOUR_AGO + DAY, NOW, 12.0, 5.0)]
"""The time, the issue, the temperature, and the value of every other variable."""

SIGNS_OF_AN_UPLOAD = [
    (HOUR_AGO - 1800, 0, 11.3, 5.0),
    (HOUR_AGO - HOUR, 0, 11.3, None),
    (HOUR_AGO - HOUR, 0, 11.34, 5.0),
    (HOUR_AGO + HOUR, 0, 11.3, 5.0),
    (HOUR_AGO - 30 * DAY, 0, 11.3, 5.0),
    (HOUR_AGO + DAY, NOW + 60, 11.3, 5.0),
]
SUBSTATION = sa.text(
    'INSERT INTO substations ("key", id, settings, inputs_version, issued_origin, issued_version, trainings, '
    "hours_until_training, weather_failures, weather_retry_at, weather_fetched_at, weather_from) "
    "VALUES (:key, :id, '{}', 0, 0, 0, 0, 0, 0, 0, :at, :since)"
)
ROW = sa.text("INSERT INTO weather_readings VALUES (:key, :time, :issue, :degrees, :x, :x, :x, :x, :x, :x)")


@pytest.mark.both_databases
def test_rows_count_as_the_providers_only_where_none_can_be_the_users(database_url):
    database, alembic = Database(database_url), schema._alembic()
    sites = [(NOW, FETCHED), (None, FETCHED), *((NOW, [*FETCHED, row]) for row in SIGNS_OF_AN_UPLOAD)]
    with database.write() as connection:
        alembic.attributes["connection"] = connection
        command.upgrade(alembic, "0001")
        for key, (at, rows) in enumerate(sites, 1):
            connection.execute(SUBSTATION, {"key": key, "id": str(key), "at": at, "since": at and at - 9 * DAY})
            names = "key", "time", "issue", "degrees", "x"
            connection.execute(ROW, [dict(zip(names, (key, *row), strict=True)) for row in rows])
    schema.migrate(database)
    with database.read() as connection:
        counts = [
            [len(weather.between(connection, key, 0, 2 * NOW, source=each)) for each in ("upload", "open-meteo")]
            for key in range(1, len(sites) + 1)
        ]
    database.close()
    assert counts == [[0, 3], [3, 0], *[[4, 0]] * len(SIGNS_OF_AN_UPLOAD)]
