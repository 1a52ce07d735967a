import itertools
import multiprocessing
import os
import random
import resource
import shutil
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import Engine, event, inspect
from sqlalchemy.exc import DBAPIError

from policyengine import InputError, Ledger
from policyengine.ledger import intake, store
from policyengine.ledger.access import Access
from policyengine.ledger.events import NoticeAcknowledged
from policyengine.ledger.store import Store
from policyengine.ledger.tables import METADATA, REVISION, VERSION_TABLE
from tests.ledger.support import (
    JUNE,
    LOOSER,
    MARCH,
    RULES,
    SAMPLE_HEAD,
    day,
    first_release_ledger,
    govern,
    propose,
    refused,
    revision_of,
    run_sql,
    sample_rows,
    stored_rows,
    tamper,
)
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


def die_after(statements):
    left = iter(range(statements))

    @event.listens_for(Engine, "after_cursor_execute")
    def die_in_time(*_):
        if next(left, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)


def limit_files_to(size):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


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
        die_after(statements_to_live)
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
        limit_files_to(Path(file_bank.location).stat().st_size + 4096)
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
        register.append(NoticeAcknowledged(subject="N-1", note=None))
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
        "host={folder} dbname=bank password=s3cret",
        "host={folder} password='a s3cret' port=none",
        "host={folder} password=a s3cret",
        "host={folder} password='s3cret",
        "host={folder} user= password=s3cret",
    ],
)
def test_a_password_is_never_shown(tmp_path, form):
    """The host is an empty folder, so there is no server to reach."""
    with pytest.raises(InputError) as refusal:
        Ledger(form.format(folder=tmp_path)).notices()
    assert "s3cret" not in str(refusal.value)


def test_no_statement_replaces_a_row(location):
    first_release_ledger(location).verify()
    forged = "number, institution, kind, subject, 'Forger', day, written_at, body, previous, hash"
    attempts = [
        f"INSERT OR REPLACE INTO ledger_events SELECT {forged} FROM ledger_events WHERE number = 2",
        "REPLACE INTO ledger_documents SELECT sha256, x'00' FROM ledger_documents",
        "REPLACE INTO ledger_documents (rowid, sha256, content) VALUES (1, 'another', x'00')",
        "REPLACE INTO ledger_events (rowid, number, institution, kind, subject, person, day, written_at, body, "
        "previous, hash) VALUES (2, 43, '', '', '', '', '', '', '', '', '')",
    ]
    upsert = (
        "INSERT INTO ledger_events SELECT * FROM ledger_events WHERE true ON CONFLICT (number) DO UPDATE SET day = ''"
    )
    for statement in [upsert, *(["TRUNCATE ledger_events"] if location.startswith("postgresql") else attempts)]:
        with pytest.raises(DBAPIError, match="append-only"):
            run_sql(location, statement)
    assert stored_rows(location) == sample_rows()


def test_sqlite_is_asked_for_a_full_sync(file_bank):
    with Store(file_bank.location).transaction("create") as journal:
        settings = [
            journal.connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("fullfsync", "synchronous")
        ]
    assert settings == [1, 3]  # on, and EXTRA


def test_readers_and_writers_at_once_upgrade_the_first_releases_ledger_once(location):
    ledger, gate = first_release_ledger(location), PROCESSES.Barrier(8)

    def use(number):
        gate.wait(60)
        if number % 2:
            assert len(ledger.checks()) == 5
        else:
            ledger.update_action("A-2", note=f"Note {number}", by="Officer", today=day("2026-10-12"))

    assert [ended(process) for process in [start(use, number) for number in range(8)]] == [0] * 8
    events, documents = stored_rows(location)
    assert (revision_of(location), len(events), [events[:42], documents]) == (REVISION, 46, sample_rows())
    assert ledger.verify(SAMPLE_HEAD).faults == ()


def test_an_upgrade_by_a_reader_killed_after_any_statement_loses_nothing(location, tmp_path):
    ledger = first_release_ledger(location)
    first_release_ledger(str(tmp_path / "warm.db")).verify()  # imports Alembic once, before the forks

    def read(statements):
        die_after(statements)
        ledger.institutions()

    for statements in itertools.count():
        assert ended(start(read, statements)) == -signal.SIGKILL
        assert stored_rows(location) == sample_rows()
        if revision_of(location) == REVISION:
            break
    assert ledger.verify(SAMPLE_HEAD).faults == ()
    tamper(location, "DELETE FROM ledger_events WHERE number = 42")
    assert "cut short" in ledger.verify().faults[0]


def test_an_older_ledger_on_a_full_disk_is_read_as_it_is(tmp_path):
    location = str(tmp_path / "ledger.db")
    ledger = first_release_ledger(location)

    def read_with_no_room():
        limit_files_to(1024)
        assert ledger.verify(SAMPLE_HEAD).faults == ()

    assert ended(start(read_with_no_room)) == 0
    assert (revision_of(location), stored_rows(location)) == ("0001", sample_rows())
    assert (ledger.verify().head, revision_of(location)) == (SAMPLE_HEAD, REVISION)


@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o777), (0o444, 0o555), (0o666, 0o555)])
def test_an_older_ledger_that_is_read_only_is_read_as_it_is(tmp_path, file_mode, folder_mode):
    warm = first_release_ledger(str(tmp_path / "warm.db"))
    warm.report(), warm.copy(tmp_path / "warm-copy.db")  # another user may be unable to import what these need
    migrations = store.MIGRATIONS
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        path = Path(name, "ledger.db")
        ledger = first_release_ledger(str(path))
        readable_migrations = shutil.copytree(migrations, Path(name, "migrations"))
        before = path.read_bytes()
        path.chmod(file_mode), path.parent.chmod(folder_mode)

        def read():
            store.MIGRATIONS = readable_migrations
            if os.geteuid() == 0:
                os.setuid(65534)  # permissions do not bind root
            assert ledger.verify(SAMPLE_HEAD).faults == ()
            assert ledger.report(today=day("2026-10-12")).status == "within"
            with refused("nothing was recorded.*readonly"):
                ledger.follow_up(by="Officer")

        assert ended(start(read)) == 0
        assert path.read_bytes() == before


def test_a_copy_has_the_same_rows_and_carries_on(location, other_location):
    original = first_release_ledger(location)
    with Store(location).transaction("write") as journal:
        journal.keep(b"Named by no event")
        journal.append("another-bank", "kind_of_a_later_release", "X-1", "Zoë 李", TODAY, {"note": "Ünï"})
    copied = original.copy(other_location)
    assert (copied, copied.events) == (original.verify(), 43)
    assert stored_rows(other_location) == stored_rows(location)
    copy = Ledger(other_location, "sample-bank")
    copy.attest("return", note="Filed", by="Officer", today=day("2026-10-12"))
    assert (copy.verify(copied.head).faults, original.verify().events) == ((), 43)
    with pytest.raises(DBAPIError, match="append-only"):
        run_sql(other_location, "DELETE FROM ledger_events")


def test_a_copy_refuses_a_target_that_holds_anything(location, other_location):
    original = first_release_ledger(location)
    with Store(other_location).transaction("create") as journal:
        journal.keep(b"One document")
    before = stored_rows(other_location)
    for target in (other_location, location):
        with refused("already holds a ledger"):
            original.copy(target)
    assert (stored_rows(other_location), stored_rows(location)) == (before, sample_rows())


@pytest.mark.parametrize(
    "damage", ["UPDATE ledger_events SET person = 'Another' WHERE number = 7", "DELETE FROM ledger_documents"]
)
def test_a_ledger_that_does_not_verify_is_not_copied(location, tmp_path, damage):
    original = first_release_ledger(location)
    tamper(location, damage)
    with refused("nothing was copied"):
        original.copy(tmp_path / "copy.db")
    assert not (tmp_path / "copy.db").exists()


def test_a_copy_killed_at_any_point_is_whole_or_absent(tmp_path, other_location):
    original = first_release_ledger(str(tmp_path / "ledger.db"))
    original.verify()

    def copy(statements):
        die_after(statements)
        original.copy(other_location)

    for statements in itertools.count(30, 7):
        assert ended(start(copy, statements)) in (0, -signal.SIGKILL)
        if Store(other_location).exists():
            break
    assert statements > 60
    assert stored_rows(other_location) == sample_rows()


def test_of_several_copies_to_one_target_only_one_is_made(tmp_path, other_location):
    original, gate = first_release_ledger(str(tmp_path / "ledger.db")), PROCESSES.Barrier(4)

    def copy():
        gate.wait(60)
        try:
            original.copy(other_location)
        except InputError as error:
            os._exit(2 if "already holds a ledger" in str(error) else 1)

    assert sorted(ended(process) for process in [start(copy) for _ in range(4)]) == [0, 2, 2, 2]
    assert stored_rows(other_location) == sample_rows()


def test_a_copy_to_a_full_disk_leaves_no_ledger_and_can_be_made_again(location, tmp_path):
    original, target = first_release_ledger(location), tmp_path / "copy.db"
    original.verify()

    def copy_with_no_room():
        limit_files_to(40_000)
        with refused("copy.db: the ledger could not be written, and nothing was recorded"):
            original.copy(target)

    assert ended(start(copy_with_no_room)) == 0
    assert not Store(target).exists()
    assert original.copy(target).head == SAMPLE_HEAD


def test_of_people_who_approve_and_decline_at_once_only_one_decides(bank):
    propose(bank, RULES, "2026-01-01")
    gate = PROCESSES.Barrier(8)

    def decide(number):
        gate.wait(60)
        try:
            if number % 2:
                bank.ledger.approve_policy("P-1", by=f"Director {number}", today=TODAY)
            else:
                bank.ledger.decline_policy("P-1", reason="No.", by=f"Director {number}", today=TODAY)
        except InputError:
            os._exit(2)

    assert sorted(ended(process) for process in [start(decide, number) for number in range(8)]) == [0] + [2] * 7
    assert (len(bank.ledger.events()), bank.ledger.verify().faults) == (2, ())


def test_proposals_made_at_once_each_get_an_id_of_their_own(bank):
    gate = PROCESSES.Barrier(6)

    def put_forward(number):
        gate.wait(60)
        bank.ledger.propose_policy(bank.policy, effective=TODAY, by=f"Officer {number}", today=TODAY)

    assert [ended(process) for process in [start(put_forward, number) for number in range(6)]] == [0] * 6
    assert [version.id for version in bank.ledger.list_policies()] == [f"P-{number}" for number in range(1, 7)]


@pytest.mark.parametrize("is_governed", [True, False])
def test_a_version_approved_while_a_check_is_worked_out_is_not_missed(bank, monkeypatch, is_governed):
    if is_governed:
        govern(bank)
    waiting = [propose(bank, LOOSER, "2026-02-01").id]
    bank.adopt()
    measure = intake.measure

    def measure_and_approve(*arguments):
        if waiting:
            bank.ledger.approve_policy(waiting.pop(), by="Chair", today=TODAY)
        return measure(*arguments)

    monkeypatch.setattr(intake, "measure", measure_and_approve)
    with refused("its rules differ"):
        bank.check(MARCH, 18)
    assert bank.ledger.checks() == []


def test_a_proposal_or_an_approval_killed_at_any_point_is_whole_or_absent(bank):
    govern(bank)
    bank.adopt(rules=LOOSER)

    def act(statements):
        is_proposed = len(bank.ledger.list_policies()) == 2
        die_after(statements)
        if is_proposed:
            bank.ledger.approve_policy("P-2", by="Chair", today=TODAY, evidence={"minute.txt": b"Agreed."})
        else:
            bank.ledger.propose_policy(bank.policy, effective=TODAY, by="Treasurer", today=TODAY)

    for state in ("proposed", "approved"):
        for statements in itertools.count(0, 3):
            assert ended(start(act, statements)) in (0, -signal.SIGKILL)
            assert bank.ledger.verify().faults == ()
            if [version.state for version in bank.ledger.list_policies()] == ["approved", state]:
                break
        assert statements > 6
    assert len(bank.ledger.events()) == 4
