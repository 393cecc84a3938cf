"""Which substations a group's forecast is the sum of."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("forecasts", sa.Column("makeup", sa.String(length=16), nullable=True))
