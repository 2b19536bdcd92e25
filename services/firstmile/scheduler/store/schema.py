"""The tables as they are today. A change here needs a migration, and a test compares the two.

Columns hold only what queries need. The rest is in `body`, whose form is in `records`.
"""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, LargeBinary, MetaData, Table, Text

REVISIONS = ("0001", "0002", "0003")  # oldest first; listed here so that an ordinary start need not import Alembic
VERSION_TABLE = "firstmile_schema"

metadata = MetaData()

zones = Table(
    "zones",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("epoch", BigInteger, nullable=False),  # rises with each new leader
    Column("written_at", Double, nullable=False),  # wall time; a standby looks only at whether it changes
    Column("log_start", BigInteger, nullable=False),  # the log holds the entries after this place
    Column("log_end", BigInteger, nullable=False),
)

rides = Table(
    "rides",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("requested_at", Double, nullable=False),
    Column("ended_at", Double),  # null while the ride is open
    Column("scrubbed", Boolean, nullable=False),
    Column("first_body", Text, nullable=False),  # the answer to a repeated create
    Column("body", Text, nullable=False),
    Column("words", Text),  # what a search looks in
    Column("failed_at", Double),
    Index("rides_by_failure", "zone", "failed_at"),
    Index("rides_by_request", "zone", "requested_at", "id"),
    Index("rides_by_end", "zone", "scrubbed", "ended_at"),
)

events = Table(
    "events",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("place", BigInteger, primary_key=True),
    Column("ride_id", Text, nullable=False),
    Column("changed_at", Double, nullable=False),
    Column("body", Text, nullable=False),
    Index("events_by_ride", "zone", "ride_id", "place"),
    Index("events_by_time", "zone", "changed_at"),
)

vehicles = Table(
    "vehicles",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

runs = Table(  # those that have stops or a planned charge
    "runs",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

totals = Table(  # of each day
    "totals",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("day", Text, primary_key=True),  # YYYY-MM-DD
    Column("name", Text, primary_key=True),
    Column("amount", Double, nullable=False),
)

notes = Table(  # what a zone keeps one of, such as what it has learned
    "notes",
    metadata,
    Column("zone", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)
