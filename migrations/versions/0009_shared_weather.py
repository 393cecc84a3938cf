"""Counters of the changes to a substation's weather, which those that use it read."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    for name in ("weather_version", "weather_hours"):
        op.add_column("substations", sa.Column(name, sa.BigInteger(), nullable=False, server_default="0"))
