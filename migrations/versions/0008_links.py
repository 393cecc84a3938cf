"""The links from a group to its members, and from a substation to the one whose weather it uses."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "links",
        sa.Column("substation_key", sa.Integer(), nullable=False),
        sa.Column("kind", sa.String(length=8), nullable=False),
        sa.Column("target_key", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["substation_key"], ["substations.key"], name=op.f("fk_links_substation_key"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["target_key"], ["substations.key"], name=op.f("fk_links_target_key")),
        sa.PrimaryKeyConstraint("substation_key", "kind", "target_key", name=op.f("pk_links")),
    )
    op.create_index(op.f("ix_links_target_key"), "links", ["target_key"])
