"""A checksum for each forecast, and a table in which to try writing."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("forecasts", sa.Column("checksum", sa.BigInteger(), nullable=True))
    op.create_table(
        "trial_writes",
        sa.Column("id", sa.String(length=32), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_trial_writes")),
    )
