import multiprocessing
import os
import random
import resource
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import Engine, event, inspect

from policyengine import InputError, Ledger
from policyengine.ledger import store
from policyengine.ledger.access import Access
from policyengine.ledger.store import Store
from policyengine.ledger.tables import METADATA, REVISION, VERSION_TABLE
from tests.ledger.support import JUNE, MARCH, day, refused, run_sql
from tests.support import write

# Forked, since each fresh interpreter would spend seconds on imports.
PROCESSES = multiprocessing.get_context("fork")
TODAY = day("2026-04-10")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def start(work, *arguments):
    process = PROCESSES.Process(target=work, args=arguments)
    process.start()
    return process


def ended(process):
    process.join(120)
    return process.exitcode


def days_in_january(number):
    return [day("2026-01-01") + timedelta(days=each) for each in range(number)]


def test_eight_writers_at_once_lose_nothing_and_double_nothing(bank):
    shared, *own = [bank.inputs(str(each), 16) for each in days_in_january(9)]
    bank.record(shared, dry_run=True)  # builds the models once, before the forks
    gate = PROCESSES.Barrier(8)

    def write(inputs):
        gate.wait(60)
        for each in (shared, inputs):
            bank.record(each, today=TODAY)

    assert [ended(each) for each in [start(write, inputs) for inputs in own]] == [0] * 8
    assert [each.as_of for each in bank.ledger.checks()] == days_in_january(9)
    assert (len(bank.ledger.notices()), len(bank.ledger.actions()), bank.ledger.verify().faults) == (1, 1, ())


def test_a_writer_killed_at_any_point_leaves_each_check_whole_or_absent(bank):
    """Breaches and cures alternate, so that every other check owes the ledger one notice and one action."""
    inputs = [bank.inputs(str(each), 10 if each.day % 2 == 0 else 16) for each in days_in_january(14)]
    bank.record(inputs[0], dry_run=True)
    chance = random.Random(5)

    def write(remaining, statements_to_live):
        left = iter(range(statements_to_live))

        @event.listens_for(Engine, "after_cursor_execute")
        def die_in_time(*_):
            if next(left, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)

        for each in remaining:
            bank.record(each, today=TODAY)

    def recorded():
        if not bank.ledger.institutions():
            return 0
        count = len(bank.ledger.checks())
        assert bank.ledger.verify().faults == ()
        assert (
            len(bank.ledger.notices()) == len(bank.ledger.actions()) == len(bank.ledger.breaches()) == (count + 1) // 2
        )
        return count

    # First while the tables are made, then after a random statement, then at a random instant.
    for statements in (8, *(chance.randrange(10, 100) for _ in range(4))):
        assert ended(start(write, inputs[recorded() :], statements)) == -signal.SIGKILL
    for _ in range(4):
        writer = start(write, inputs[recorded() :], 10**9)
        time.sleep(chance.uniform(0.02, 0.12))
        writer.kill()
        ended(writer)
    assert ended(start(write, inputs[max(recorded() - 1, 0) :], 10**9)) == 0
    assert recorded() == 14


def test_a_full_disk_records_nothing_and_loses_nothing(file_bank):
    head = file_bank.check(MARCH, 16).provenance.ledger_head
    inputs = [each for as_of in days_in_january(20) for each in file_bank.inputs(str(as_of), 16)]

    def write_with_no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (Path(file_bank.location).stat().st_size + 4096,) * 2)
        with refused("could not be written, and nothing was recorded"):
            file_bank.record(inputs, today=TODAY)

    assert ended(start(write_with_no_room)) == 0
    assert (file_bank.ledger.verify().head, file_bank.ledger.verify().faults) == (head, ())
    assert len(file_bank.record(inputs, today=TODAY).dates) == 20


def test_a_write_that_the_database_refuses_midway_leaves_nothing(bank):
    head = bank.check(MARCH, 10).provenance.ledger_head
    run_sql(bank.location, "CREATE UNIQUE INDEX one_review ON ledger_events (kind) WHERE kind = 'check_reviewed'")
    with refused("nothing was recorded"):
        bank.check(JUNE, 16)
    assert (bank.ledger.verify().head, bank.ledger.notices()) == (head, [])


def test_a_ledger_from_a_newer_release_is_refused_untouched(bank):
    head = bank.check(MARCH, 16).provenance.ledger_head
    run_sql(bank.location, f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    files = {path: path.read_bytes() for path in bank.folder.glob("ledger.db*")}
    for use in (lambda: bank.check(JUNE, 16), bank.ledger.verify, bank.ledger.follow_up):
        with refused("newer release"):
            use()
    assert files == {path: path.read_bytes() for path in bank.folder.glob("ledger.db*")}
    run_sql(bank.location, f"UPDATE {VERSION_TABLE} SET version_num = '{REVISION}'")
    assert bank.ledger.verify().head == head


def next_release(folder, monkeypatch, last_line=""):
    """Has a second migration, which adds a table."""
    migrations = shutil.copytree(store.MIGRATIONS, folder / "migrations", dirs_exist_ok=True)
    write(
        migrations / "versions" / "r9000_made_up.py",
        f"""
        from alembic import op

        revision, down_revision = "9000", "{REVISION}"

        def upgrade():
            op.execute("CREATE TABLE ledger_made_up AS SELECT number FROM ledger_events")
            {last_line}
        """,
    )
    monkeypatch.setattr(store, "MIGRATIONS", migrations)
    monkeypatch.setattr(store, "REVISION", "9000")


def has_made_up_table(bank):
    return inspect(Store(bank.location).engine).has_table("ledger_made_up")


def test_an_older_ledger_is_upgraded_once_by_whoever_opens_it(bank, monkeypatch):
    head = bank.check(MARCH, 16).provenance.ledger_head
    with monkeypatch.context() as release:
        next_release(bank.folder, release)
        assert bank.check(JUNE, 16, dry_run=True).findings[0].since == day(MARCH)
        assert not has_made_up_table(bank)
        with ThreadPoolExecutor() as threads:
            assert list(threads.map(lambda _: bank.ledger.verify(head).faults, range(3))) == [()] * 3
        assert has_made_up_table(bank)
        assert [each.id for each in bank.check(JUNE, 16).notices] == ["N-1", "N-2", "N-3"]
    with refused("newer release"):
        bank.ledger.checks()


def test_an_upgrade_that_fails_leaves_the_ledger_as_it_was(bank, monkeypatch):
    head = bank.check(MARCH, 16).provenance.ledger_head
    with monkeypatch.context() as release, refused("could not be written"):
        next_release(bank.folder, release, 'op.execute("DROP TABLE no_such_table")')
        bank.ledger.checks()
    assert (has_made_up_table(bank), bank.ledger.verify().head) == (False, head)


def test_a_writers_turn_keeps_out_writers_and_not_readers(bank, monkeypatch):
    bank.check(MARCH, 16)
    with Access(bank.location).writing("Chair", TODAY) as register:
        register.append("notice_acknowledged", "N-1")
        register.journal.flush()
        assert bank.ledger.show_notice("N-1").acknowledged is None
        # Only here is the wait short: on PostgreSQL, tests that run at once take turns at one lock.
        with monkeypatch.context() as impatient, refused("nothing was recorded: someone else has kept it busy"):
            impatient.setattr(store, "WAIT_SECONDS", 0.1)
            bank.check(JUNE, 16)
    assert bank.check(JUNE, 16).notices[0].acknowledged.by == "Chair"


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
def test_a_reader_sees_one_state_of_the_ledger_throughout(bank):
    """On SQLite the writer waits for the reader instead."""
    bank.check(MARCH, 16)
    with Access(bank.location).reading() as register:
        bank.check(JUNE, 16)
        assert register.dates() == [day(MARCH)]


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
def test_a_connection_lost_at_the_commit_is_not_said_to_have_recorded_nothing(bank):
    bank.check(MARCH, 16)
    with refused("look whether this was recorded"), Store(bank.location).transaction("write") as journal:
        own_process = journal.connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        run_sql(bank.location, f"SELECT pg_terminate_backend({own_process}, 30000)")
    assert bank.check(JUNE, 16).status == "breach"


def test_the_migrations_end_at_the_tables_that_the_code_uses(bank):
    bank.check(MARCH, 10)
    with Store(bank.location).engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert (context.get_current_revision(), compare_metadata(context, METADATA)) == (REVISION, [])


def test_what_is_not_a_ledger_is_left_alone(file_bank):
    path = Path(file_bank.location)
    with refused("there is no ledger here"):
        file_bank.ledger.notices()
    assert not path.exists()
    run_sql(file_bank.location, "CREATE TABLE customers (name TEXT)")
    for content, words in ((path.read_bytes(), "not a ledger"), (b"Minutes of the board\n" * 50, "not a database")):
        path.write_bytes(content)
        with refused(words):
            file_bank.check(MARCH, 16)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://user:s3cret@/bank?host={folder}",
        "postgresql://user@/bank?host={folder}&password=s3cret",
        "postgresql://user:x@s3cret@/bank?host={folder}",
        "postgresql:/user:s3cret@/bank",
        "unknown://user:s3cret@/bank",
        "dbname=bank password=s3cret",
    ],
)
def test_a_password_is_never_shown(tmp_path, form):
    """The host is an empty folder, so there is no server to reach."""
    with pytest.raises(InputError) as refusal:
        Ledger(form.format(folder=tmp_path)).notices()
    assert "s3cret" not in str(refusal.value)
