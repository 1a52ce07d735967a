"""Refuses a row that would replace another, and notes the last event's number so that a lost end is noticed.

No event or document is touched, so every hash stays as it was.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # A column rather than a table, because on PostgreSQL the team would have no rights to a new table.
    op.add_column("ledger_version", sa.Column("last_event", sa.BigInteger, nullable=False, server_default="0"))
    op.execute("UPDATE ledger_version SET last_event = (SELECT coalesce(max(number), 0) FROM ledger_events)")
    if op.get_bind().dialect.name == "postgresql":
        _upgrade_postgresql()
    else:
        _upgrade_sqlite()


def _upgrade_postgresql() -> None:
    # It runs with the owner's rights, so that someone who may only add events needs no right to update anything.
    op.execute(
        """
        CREATE OR REPLACE FUNCTION ledger_note_last_event() RETURNS trigger
        LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
        BEGIN
            EXECUTE 'UPDATE ' || quote_ident(TG_TABLE_SCHEMA) || '.ledger_version SET last_event = '
                || 'greatest(last_event, (SELECT max(number) FROM ' || quote_ident(TG_TABLE_SCHEMA)
                || '.ledger_events))';
            RETURN NULL;
        END $$
        """
    )
    op.execute("REVOKE ALL ON FUNCTION ledger_note_last_event() FROM PUBLIC")
    op.execute(
        "CREATE TRIGGER ledger_events_last AFTER INSERT ON ledger_events "
        "FOR EACH STATEMENT EXECUTE FUNCTION ledger_note_last_event()"
    )


def _upgrade_sqlite() -> None:
    # REPLACE removes the old row without firing the trigger on DELETE. It can name that row by its key or its rowid.
    for table, key in (("ledger_events", "number"), ("ledger_documents", "sha256")):
        op.execute(
            f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
            f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {key} = NEW.{key} OR rowid = NEW.rowid) "
            "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
        )
    op.execute(
        "CREATE TRIGGER ledger_events_last AFTER INSERT ON ledger_events "
        "BEGIN UPDATE ledger_version SET last_event = max(last_event, NEW.number); END"
    )
