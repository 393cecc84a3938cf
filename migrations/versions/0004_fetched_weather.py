"""Weather from a provider is kept apart from what users upload.

The earlier schema did not record who sent a row. A substation's rows move to the new table only if every one of them
could have come from Open-Meteo. Otherwise all stay where no provider overwrites them, since some are the user's own.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

VARIABLES = ("temperature", "dew_point", "irradiance", "wind_speed", "humidity", "pressure", "precipitation")

# Open-Meteo's rows are for whole hours, have the instantaneous variables together, and give a tenth of a degree. Its
# observations ended before the last fetch, and began at most two days before the span that was asked for.
NEVER_UPLOADED_TO = """
    SELECT s."key" FROM substations s WHERE s.weather_fetched_at IS NOT NULL AND NOT EXISTS (
        SELECT 1 FROM weather_readings w WHERE w.substation_key = s."key" AND (
            w.time / 3600 * 3600 <> w.time
            OR (w.temperature IS NOT NULL AND w.dew_point + w.wind_speed + w.humidity + w.pressure IS NULL)
            OR abs(w.temperature * 10 - round(w.temperature * 10)) > 1e-6
            OR w.issued_at > s.weather_fetched_at
            OR (w.issued_at = 0 AND w.time + 3600 > s.weather_fetched_at)
            OR (w.issued_at = 0 AND w.time < s.weather_from - 2 * 86400)
        )
    )
"""


def upgrade() -> None:
    op.add_column("substations", sa.Column("weather_cell", sa.Text(), nullable=True))
    op.add_column("substations", sa.Column("weather_backfill_at", sa.BigInteger(), nullable=False, server_default="0"))
    op.create_table(
        "fetched_weather",
        sa.Column("substation_key", sa.Integer(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("issued_at", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=True) for name in VARIABLES),
        sa.ForeignKeyConstraint(
            ["substation_key"], ["substations.key"], name=op.f("fk_fetched_weather_substation_key"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("substation_key", "time", "issued_at", name=op.f("pk_fetched_weather")),
        sqlite_with_rowid=False,
    )
    columns, connection = f"substation_key, time, issued_at, {', '.join(VARIABLES)}", op.get_bind()
    for key in connection.scalars(sa.text(NEVER_UPLOADED_TO)).all():
        rows = f"FROM weather_readings WHERE substation_key = {key:d}"
        op.execute(f"INSERT INTO fetched_weather ({columns}) SELECT {columns} {rows}")
        op.execute(f"DELETE {rows}")
