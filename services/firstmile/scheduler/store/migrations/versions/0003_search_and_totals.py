"""Finding rides by name or failure, and each day's totals."""

from alembic import op
from sqlalchemy import Column, Double, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("rides", Column("words", Text))
    op.add_column("rides", Column("failed_at", Double))
    op.create_index("rides_by_failure", "rides", ["zone", "failed_at"])
    op.create_table(
        "totals",
        Column("zone", Text, primary_key=True),
        Column("day", Text, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("amount", Double, nullable=False),
    )
