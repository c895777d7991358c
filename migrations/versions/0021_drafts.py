"""Let a run's holdings be written before they are published"""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"

ID = sa.String(32).with_variant(sa.String(32, collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("holdings", sa.Column("run_id", ID))
    op.create_table(
        "drafts",
        sa.Column("run_id", ID, nullable=False),
        sa.Column("round_id", ID, sa.ForeignKey("rounds.id", name="fk_drafts_round_id"), nullable=False),
        sa.Column("actor_role", sa.Text()),
        sa.Column("actor_id", ID),
        sa.PrimaryKeyConstraint("run_id", name="pk_drafts"),
    )
