"""Forecasts at a step under an hour."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for name in ("readings_version", "updated_origin", "updated_version"):
        op.add_column("substations", sa.Column(name, sa.BigInteger(), nullable=False, server_default="0"))
    op.add_column("forecasts", sa.Column("plan", sa.LargeBinary(), nullable=True))
    op.create_table(
        "forecast_updates",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("substation_key", sa.Integer(), nullable=False),
        sa.Column("forecast_id", sa.String(length=32), nullable=False),
        sa.Column("origin", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("issued_at", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.SmallInteger(), nullable=False),
        sa.Column("readings", sa.LargeBinary(), nullable=False),
        sa.Column("warnings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("extremes", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["substation_key"], ["substations.key"], name=op.f("fk_forecast_updates_substation_key"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_forecast_updates")),
        sa.UniqueConstraint(
            "substation_key", "origin", "revision", name=op.f("uq_forecast_updates_substation_key_origin_revision")
        ),
    )
