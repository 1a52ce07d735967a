"""Copies a whole ledger to another database, row for row, so that every hash stays the same."""

from collections.abc import Iterator, Sequence

from sqlalchemy import RowMapping, Table, literal, select

from policyengine.ledger.audit import Verification, large_inputs, verify
from policyengine.ledger.journal import Journal
from policyengine.ledger.kept_files import inputs_folder, keep_large
from policyengine.ledger.store import Store
from policyengine.ledger.tables import METADATA


def copy_ledger(source: Store, target: Store) -> Verification:
    """Copy every institution's events and documents in one transaction, and return the copy's verification.

    It is refused, and nothing is copied, if the source does not verify or the target holds anything.
    """
    with source.transaction("audit") as original:
        expected = verify(original, None)
        if expected.faults:
            raise original.damage(f"nothing was copied, because the ledger is not sound: {expected.faults[0]}")
        with target.transaction("create") as empty:
            if _holds_anything(empty):
                raise target.refusal("this already holds a ledger, and nothing was copied; name a new file or database")
            for table in METADATA.sorted_tables:
                for rows in _batches(source, original, table):
                    empty.connection.execute(table.insert(), [dict(row) for row in rows])
            # Read back before the commit, in case the other database has stored any value differently.
            found = verify(Journal(empty.connection, target.source, empty.revision), None)
            if found != expected:
                raise target.refusal("the copy did not read back the same, and nothing was kept; try another database")
            _copy_large_inputs(original, source, target)
    return found


def _copy_large_inputs(original: Journal, source: Store, target: Store) -> None:
    """Where either ledger has no folder of inputs, the files stay where they are and `verify` says so."""
    old, new = inputs_folder(source.location.path), inputs_folder(target.location.path)
    if old and new:
        keep_large({sha256: old / sha256 for sha256 in large_inputs(original) if (old / sha256).exists()}, new)


def _holds_anything(journal: Journal) -> bool:
    queries = (select(literal(1)).select_from(table).limit(1) for table in METADATA.sorted_tables)
    return any(journal.values(query) for query in queries)


def _batches(source: Store, journal: Journal, table: Table) -> Iterator[Sequence[RowMapping]]:
    # These are read within the target's transaction, which would otherwise take the blame for a failure.
    with source.explaining_failures(writing=False):
        yield from journal.batches(table)
