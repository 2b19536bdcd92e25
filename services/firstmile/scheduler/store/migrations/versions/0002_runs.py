"""Each vehicle's route for each of its shifts."""

from alembic import op
from sqlalchemy import Column, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "runs",
        Column("zone", Text, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("body", Text, nullable=False),
    )
