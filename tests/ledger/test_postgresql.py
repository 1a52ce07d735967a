"""How a ledger is found in a PostgreSQL database, by users who have different settings and rights."""

import uuid

import pytest
from sqlalchemy import make_url

from policyengine import Ledger
from policyengine.ledger.store import locate
from tests.ledger.support import (
    JUNE,
    MARCH,
    SAMPLE_HEAD,
    Bank,
    day,
    first_release_ledger,
    postgresql_server,
    refused,
    revision_of,
    run_sql,
    tamper,
)


class Database:
    """A database of its own, since other tests leave ledgers in the schemas of the server's first."""

    def __init__(self, encoding):
        self.server, self.name, self.users = postgresql_server(), f"test_{uuid.uuid4().hex}", []
        run_sql(self.server, f"CREATE DATABASE {self.name} TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'")
        self.url = self.address()

    def address(self, **parts):
        return make_url(self.server).set(database=self.name, **parts).render_as_string(hide_password=False)

    def in_schema(self, schema):
        run_sql(self.url, f"CREATE SCHEMA IF NOT EXISTS {schema}")
        return f"{self.url}?options=-csearch_path%3D{schema}"

    def user(self, *statements):
        """Return the address of a new user. The statements name them as {user}."""
        user = f"user_{uuid.uuid4().hex}"
        self.users.append(user)
        run_sql(self.url, f"CREATE USER {user} PASSWORD 's3cret'", *(line.format(user=user) for line in statements))
        return self.address(username=user, password="s3cret")

    def drop(self):
        run_sql(self.server, f"DROP DATABASE {self.name} WITH (FORCE)", *(f"DROP USER {user}" for user in self.users))


@pytest.fixture
def database(request):
    made = Database(getattr(request, "param", "UTF8"))
    yield made
    made.drop()


OWN_SCHEMA = "CREATE SCHEMA AUTHORIZATION {user}"


def test_two_users_with_different_search_paths_share_one_ledger(database, tmp_path):
    first, second = (database.user(OWN_SCHEMA, "ALTER USER {user} SUPERUSER") for _ in range(2))
    Bank(tmp_path, first).check(MARCH, 16)
    assert Bank(tmp_path, second).check(JUNE, 16).findings[0].since == day(MARCH)
    assert [len(Ledger(address).checks()) for address in (first, second, database.url)] == [2, 2, 2]


def test_a_user_who_may_not_use_the_ledgers_schema_gets_no_ledger_of_their_own(database, tmp_path):
    Bank(tmp_path, database.in_schema("risk")).check(MARCH, 16)
    with refused("in the schema risk, which this user may not use"):
        Bank(tmp_path, database.user(OWN_SCHEMA)).check(JUNE, 16)


def test_an_older_ledger_is_found_and_upgraded_in_any_schema(database):
    first_release_ledger(database.in_schema("risk"))
    run_sql(database.url, 'ALTER SCHEMA risk RENAME TO "Risk, Office"')
    ledger = Ledger(database.url)
    ledger.attest("return", note="Filed", by="Officer", today=day("2026-10-12"))
    assert (ledger.verify(SAMPLE_HEAD).faults, ledger.verify().events) == ((), 43)


def test_among_several_ledgers_an_address_means_the_public_one_or_must_name_one(database, tmp_path):
    for schema in ("north", "south"):
        Bank(tmp_path, database.in_schema(schema)).check(MARCH, 16)
    with refused("schemas north and south; name one"):
        Ledger(database.url).checks()
    Bank(tmp_path, database.in_schema("public")).check(JUNE, 16)
    assert [check.as_of for check in Ledger(database.url).checks()] == [day(JUNE)]
    assert [check.as_of for check in Ledger(database.in_schema("north")).checks()] == [day(MARCH)]
    with refused("schemas north, public and south; name one"):
        Ledger(
            database.user("ALTER USER {user} SUPERUSER", "ALTER USER {user} SET search_path = north, public")
        ).checks()


def test_the_rights_that_a_team_had_are_enough_after_the_owner_upgrades(database):
    owner = first_release_ledger(database.url)
    auditor = Ledger(database.user("GRANT SELECT ON ALL TABLES IN SCHEMA public TO {user}"))
    officer = Ledger(database.user("GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO {user}"))
    attestation = {"note": "Filed", "by": "Officer", "today": day("2026-10-12")}
    assert (auditor.verify(SAMPLE_HEAD).faults, revision_of(database.url)) == ((), "0001")
    with refused("have its owner open it once"):
        officer.attest("return", **attestation)
    owner.checks()
    officer.attest("return", **attestation)
    assert auditor.verify().events == 43
    tamper(database.url, "DELETE FROM ledger_events WHERE number = 43")
    assert "cut short" in auditor.verify().faults[0]


def test_libpq_settings_name_a_database_and_not_a_file(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = make_url(database.url)
    shown = f"host={url.host} port={url.port} dbname={url.database} user={url.username}"
    settings = f"connect_timeout=30 password = '{url.password}' {shown}"
    Bank(tmp_path, settings).check(MARCH, 16)
    assert (len(Ledger(database.url).checks()), list(tmp_path.glob("*=*")), locate(settings).name) == (1, [], shown)


def test_a_file_that_the_first_release_named_after_settings_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "host=127.0.0.1 dbname=risk"
    assert first_release_ledger(f"./{name}").verify().head == SAMPLE_HEAD
    with refused("a file has that name too"):
        locate(name)
    for file in ("year=2026/ledger.db", "my host=1.db", "ledger.db"):
        assert locate(file).path == tmp_path / file


@pytest.mark.parametrize("database", ["UTF8", "SQL_ASCII"], indirect=True)
def test_names_survive_whatever_encoding_the_client_would_have_had(database, tmp_path, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    bank = Bank(tmp_path, database.url)
    bank.check(MARCH, 16)
    bank.ledger.acknowledge("N-1", by="Zoë 李", today=day("2026-04-11"))
    assert (bank.ledger.show_notice("N-1").acknowledged.by, bank.ledger.verify().faults) == ("Zoë 李", ())
