"""The ledger's two tables, as the latest migration leaves them. Rows are only ever added."""

from sqlalchemy import BigInteger, Column, Index, LargeBinary, MetaData, String, Table, Text

#: The latest migration. A release that adds a kind of event adds one too, so that earlier releases keep out.
REVISION = "0002"
#: Earlier revisions that this release can read as they are, where it cannot upgrade them.
READABLE_REVISIONS = ("0001",)
#: Its one row holds the revision, and `last_event`, the highest number ever given, which a trigger keeps.
VERSION_TABLE = "ledger_version"

METADATA = MetaData()

EVENTS = Table(
    "ledger_events",
    METADATA,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("institution", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("person", Text, nullable=False),
    Column("day", String(10), nullable=False),
    Column("written_at", String(32), nullable=False),
    Column("body", Text, nullable=False),
    Column("previous", String(64), nullable=False),
    Column("hash", String(64), nullable=False),
    Index("ledger_events_by_subject", "institution", "kind", "subject", "number"),
)

#: Results, rules and evidence, compressed, each under the SHA-256 of its content. Events name them by it.
DOCUMENTS = Table(
    "ledger_documents",
    METADATA,
    Column("sha256", String(64), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
