"""The schema. A change here needs a migration, and a test compares the two."""

from typing import Any

import sqlalchemy as sa

from app.domain.weather import VARIABLES

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

Instant = sa.BigInteger
"""Unix seconds. An integer behaves alike in every database, and no server's time zone can touch it."""

Key = sa.BigInteger().with_variant(sa.Integer, "sqlite")  # SQLite counts up only in an INTEGER column
Json = sa.JSON(none_as_null=True)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _substation_key() -> sa.Column[int]:
    return sa.Column("substation_key", sa.Integer, sa.ForeignKey("substations.key", ondelete="CASCADE"), nullable=False)


substations = sa.Table(
    "substations",
    metadata,
    sa.Column("key", sa.Integer, primary_key=True),
    sa.Column("id", sa.String(64), nullable=False, unique=True),
    _required("settings", Json),
    sa.Column("load_start", Instant),
    sa.Column("load_end", Instant),
    _required("inputs_version", sa.BigInteger),
    _required("issued_origin", Instant),
    _required("issued_version", sa.BigInteger),
    _required("hours_until_training", sa.Double),
    _required("trainings", sa.Integer),
    sa.Column("trained_at", Instant),
    sa.Column("training_error", sa.Text),
    sa.Column("weather_fetched_at", Instant),
    sa.Column("weather_from", Instant),
    sa.Column("weather_until", Instant),
    sa.Column("weather_error", sa.Text),
    _required("weather_failures", sa.Integer),
    _required("weather_retry_at", Instant),
    sa.Column("weather_cell", sa.Text),
    sa.Column("weather_backfill_at", Instant, nullable=False, server_default="0"),
    *(
        sa.Column(name, sa.BigInteger, nullable=False, server_default="0")
        for name in ("readings_version", "updated_origin", "updated_version", "weather_version", "weather_hours")
    ),
    sa.Column("loan", Json),  # only for a new substation
    sqlite_autoincrement=True,
)

links = sa.Table(
    "links",
    metadata,
    _substation_key(),
    _required("kind", sa.String(8)),  # the target is its "member", or has its "weather"
    sa.Column("target_key", sa.Integer, sa.ForeignKey("substations.key"), nullable=False, index=True),
    sa.PrimaryKeyConstraint("substation_key", "kind", "target_key"),
)

load = sa.Table(
    "load_readings",
    metadata,
    _substation_key(),
    _required("time", Instant),
    _required("seconds", sa.SmallInteger),
    _required("value", sa.Double),
    sa.Column("is_derived", sa.Boolean, nullable=False, server_default=sa.false()),  # from samples, and not sent
    sa.PrimaryKeyConstraint("substation_key", "time"),
    sqlite_with_rowid=False,
)

samples = sa.Table(
    "load_samples",
    metadata,
    _substation_key(),
    _required("time", Instant),
    sa.Column("value", sa.Double),
    _required("hold", sa.Integer),
    sa.Column("factor", sa.Double),  # only for a counter
    sa.PrimaryKeyConstraint("substation_key", "time"),
    sqlite_with_rowid=False,
)

weather, fetched_weather = (  # what users upload, and what comes from a weather_source
    sa.Table(
        name,
        metadata,
        _substation_key(),
        _required("time", Instant),
        _required("issued_at", Instant),  # 0 for an observation
        *(sa.Column(variable, sa.Double) for variable in VARIABLES),
        sa.PrimaryKeyConstraint("substation_key", "time", "issued_at"),
        sqlite_with_rowid=False,
    )
    for name in ("weather_readings", "fetched_weather")
)

drivers = sa.Table(
    "drivers",
    metadata,
    sa.Column("key", sa.Integer, primary_key=True),
    _substation_key(),
    _required("name", sa.Text),
    sa.Column("step", sa.Integer),
    sa.UniqueConstraint("substation_key", "name"),
    sqlite_autoincrement=True,
)

driver_values = sa.Table(
    "driver_values",
    metadata,
    sa.Column("driver_key", sa.Integer, sa.ForeignKey("drivers.key", ondelete="CASCADE"), nullable=False),
    _required("time", Instant),
    _required("issued_at", Instant),  # 0 for history
    _required("seconds", sa.SmallInteger),
    _required("value", sa.Double),
    sa.PrimaryKeyConstraint("driver_key", "time", "issued_at"),
    sqlite_with_rowid=False,
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    _substation_key(),
    _required("kind", sa.String(16)),
    _required("start", Instant),
    sa.Column("end", Instant),
    sa.Column("change", sa.Double),
    sa.Column("note", sa.Text),
    _required("created_at", Instant),
    sa.Column("copy_of", sa.String(32), index=True),  # no foreign key: a copy outlives the other substation
    sa.Index(None, "substation_key"),
)

models = sa.Table(
    "models",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("id", sa.String(32), nullable=False, unique=True),
    _substation_key(),
    _required("target", sa.String(8)),  # "peak" for a peak model that is not the load model too
    _required("name", sa.String(64)),
    _required("options", Json),
    _required("status", sa.String(16)),
    _required("created_at", Instant),
    _required("trained_from", Instant),
    _required("trained_until", Instant),
    _required("for_replay", sa.Boolean),  # asked for with `until`
    _required("hours", sa.Integer),
    _required("hyperparameters", Json),
    _required("scores", Json),
    sa.Column("faults", Json),  # null for a model of release 0.1.0
    _required("checksum", sa.String(64)),
    _required("arrays", sa.LargeBinary),
    sa.Index(None, "substation_key", "trained_until"),
)

lenders = sa.Table(
    "lenders",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("model_id", sa.String(32), sa.ForeignKey("models.id", ondelete="CASCADE"), nullable=False, unique=True),
    _substation_key(),
    _required("trained_until", Instant),
    _required("timezone", sa.Text),
    _required("shape_key", sa.Double),
    sa.Column("place_key", sa.BigInteger),
    sa.Column("latitude", sa.Double),
    sa.Column("longitude", sa.Double),
    _required("shape", sa.LargeBinary),  # little-endian float32
    sa.Index(None, "substation_key", "trained_until"),
    sa.Index(None, "timezone", "shape_key"),
    sa.Index(None, "timezone", "place_key"),
    sqlite_autoincrement=True,
)

forecasts = sa.Table(
    "forecasts",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    _substation_key(),
    _required("origin", Instant),
    _required("revision", sa.Integer),
    _required("issued_at", Instant),
    _required("inputs_version", sa.BigInteger),
    _required("unit", sa.String(8)),
    _required("model_name", sa.String(64)),
    sa.Column("model_id", sa.String(32)),  # no foreign key: a forecast outlives its model
    _required("trained_until", Instant),
    _required("warnings", Json),
    _required("outlook", Json),
    _required("weather", sa.Text),  # one letter per hour: the initial of its weather source
    _required("quantiles", sa.LargeBinary),  # little-endian float32, one row per hour
    _required("drivers", sa.LargeBinary),  # the parts, stored like the quantiles
    sa.Column("plan", sa.LargeBinary),  # for its updates within the hour, as app/store/plans.py encodes it
    sa.Column("totals", sa.LargeBinary),  # a group's exact medians, in little-endian float64
    sa.Column("makeup", sa.String(16)),  # only for a group: see Substation.makeup
    sa.Column("driver_parts", sa.Text),  # as app/store/driver_parts.py encodes them
    sa.Column("checksum", sa.BigInteger),  # the CRC-32 of the six columns above; NULL in the rows of release 0.1.0
    sa.UniqueConstraint("substation_key", "origin", "revision"),
)

forecast_updates = sa.Table(
    "forecast_updates",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    _substation_key(),
    _required("forecast_id", sa.String(32)),  # no foreign key, which would need an index: the two expire together
    _required("origin", Instant),
    _required("revision", sa.Integer),
    _required("issued_at", Instant),
    _required("seconds", sa.SmallInteger),
    _required("readings", sa.LargeBinary),  # little-endian float64, one for each of the meter's intervals in the hour
    _required("warnings", Json),
    _required("extremes", Json),
    sa.Column("quantiles", sa.LargeBinary),  # a group has no plan, so it stores its points, as in `forecasts`
    sa.Column("totals", sa.LargeBinary),
    sa.UniqueConstraint("substation_key", "origin", "revision"),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("id", sa.String(32), nullable=False, unique=True),
    _required("kind", sa.String(16)),
    _substation_key(),
    sa.Column("occasion", sa.String(64)),  # what a scheduled job is for, so that it is queued once
    _required("request", Json),
    _required("status", sa.String(16)),
    _required("attempts", sa.Integer),
    _required("created_at", Instant),
    sa.Column("started_at", Instant),
    sa.Column("finished_at", Instant),
    sa.Column("leased_until", Instant),
    sa.Column("progress", sa.Double),
    sa.Column("error", Json),
    sa.Column("result", Json),
    sa.Column("turn", sa.BigInteger, nullable=False, server_default="0"),  # a lower one runs sooner
    sa.Column("checkpoint", sa.LargeBinary),  # where a backtest that gave way to another goes on
    sa.Column("cancelled", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.UniqueConstraint("substation_key", "kind", "occasion"),
    sa.Index(None, "status", "kind"),
    sqlite_autoincrement=True,
)

keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", sa.String(16), primary_key=True),
    _required("name", sa.Text),
    sa.Column("hash", sa.String(64), nullable=False, unique=True),
    _required("role", sa.String(8)),
    sa.Column("substations", Json),  # their ids, which need not exist yet; NULL for all
    _required("created_at", Instant),
    sa.Column("revoked_at", Instant),
)

workers = sa.Table(
    "workers", metadata, sa.Column("id", sa.String(32), primary_key=True), _required("heard_at", Instant)
)

trial_writes = sa.Table(  # always empty: a row is deleted by the transaction that inserts it
    "trial_writes", metadata, sa.Column("id", sa.String(32), primary_key=True), _required("content", sa.LargeBinary)
)

queue_migrations = sa.Table("queue_migrations", metadata, sa.Column("name", sa.String(200), primary_key=True))


def is_ours(name: str | None, kind: str, _parents: object) -> bool:
    """Tells Alembic which tables to manage, so that it leaves procrastinate's tables alone."""
    return kind != "table" or not (name or "").startswith("procrastinate_")
