"""Drivers, their values, and what they add to a stored forecast."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "drivers",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("substation_key", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["substation_key"], ["substations.key"], name=op.f("fk_drivers_substation_key"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_drivers")),
        sa.UniqueConstraint("substation_key", "name", name=op.f("uq_drivers_substation_key_name")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "driver_values",
        sa.Column("driver_key", sa.Integer(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("issued_at", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.SmallInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["driver_key"], ["drivers.key"], name=op.f("fk_driver_values_driver_key"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("driver_key", "time", "issued_at", name=op.f("pk_driver_values")),
        sqlite_with_rowid=False,
    )
    op.add_column("forecasts", sa.Column("driver_parts", sa.Text(), nullable=True))
