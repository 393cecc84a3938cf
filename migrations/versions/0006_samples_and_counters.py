"""Samples and counter readings, and a mark on the means that are worked out from them."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("load_readings", sa.Column("is_derived", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_table(
        "load_samples",
        sa.Column("substation_key", sa.Integer(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("hold", sa.Integer(), nullable=False),
        sa.Column("factor", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["substation_key"], ["substations.key"], name=op.f("fk_load_samples_substation_key"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("substation_key", "time", name=op.f("pk_load_samples")),
        sqlite_with_rowid=False,
    )
