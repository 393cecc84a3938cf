"""The points of a group's forecasts, and events that concern several substations."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("forecasts", sa.Column("totals", sa.LargeBinary(), nullable=True))
    op.add_column("forecast_updates", sa.Column("quantiles", sa.LargeBinary(), nullable=True))
    op.add_column("forecast_updates", sa.Column("totals", sa.LargeBinary(), nullable=True))
    op.add_column("events", sa.Column("copy_of", sa.String(length=32), nullable=True))
    op.create_index(op.f("ix_events_copy_of"), "events", ["copy_of"])
