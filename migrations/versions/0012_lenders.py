"""The profiles by which new substations find lenders, and what each borrower's stored forecast was made from."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("substations", sa.Column("loan", sa.JSON(none_as_null=True)))
    op.create_table(
        "lenders",
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("model_id", sa.String(length=32), nullable=False),
        sa.Column("substation_key", sa.Integer(), nullable=False),
        sa.Column("trained_until", sa.BigInteger(), nullable=False),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("shape_key", sa.Double(), nullable=False),
        sa.Column("place_key", sa.BigInteger()),
        sa.Column("latitude", sa.Double()),
        sa.Column("longitude", sa.Double()),
        sa.Column("shape", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"], name=op.f("fk_lenders_model_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["substation_key"], ["substations.key"], name=op.f("fk_lenders_substation_key"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_lenders")),
        sa.UniqueConstraint("model_id", name=op.f("uq_lenders_model_id")),
        sqlite_autoincrement=True,
    )
    for columns in (["substation_key", "trained_until"], ["timezone", "shape_key"], ["timezone", "place_key"]):
        op.create_index(op.f(f"ix_lenders_{'_'.join(columns)}"), "lenders", columns)
