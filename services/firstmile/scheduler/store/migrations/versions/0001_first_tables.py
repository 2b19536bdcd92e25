"""The first tables."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, LargeBinary, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "zones",
        Column("zone", Text, primary_key=True),
        Column("epoch", BigInteger, nullable=False),
        Column("written_at", Double, nullable=False),
        Column("log_start", BigInteger, nullable=False),
        Column("log_end", BigInteger, nullable=False),
    )
    op.create_table(
        "rides",
        Column("zone", Text, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("requested_at", Double, nullable=False),
        Column("ended_at", Double),
        Column("scrubbed", Boolean, nullable=False),
        Column("first_body", Text, nullable=False),
        Column("body", Text, nullable=False),
    )
    op.create_index("rides_by_request", "rides", ["zone", "requested_at", "id"])
    op.create_index("rides_by_end", "rides", ["zone", "scrubbed", "ended_at"])
    op.create_table(
        "events",
        Column("zone", Text, primary_key=True),
        Column("place", BigInteger, primary_key=True),
        Column("ride_id", Text, nullable=False),
        Column("changed_at", Double, nullable=False),
        Column("body", Text, nullable=False),
    )
    op.create_index("events_by_ride", "events", ["zone", "ride_id", "place"])
    op.create_index("events_by_time", "events", ["zone", "changed_at"])
    op.create_table(
        "vehicles",
        Column("zone", Text, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "notes",
        Column("zone", Text, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("body", LargeBinary, nullable=False),
    )
