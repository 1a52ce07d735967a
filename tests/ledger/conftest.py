"""Each test of the ledger runs on SQLite, and on PostgreSQL where POLICYENGINE_TEST_POSTGRESQL names a server."""

import uuid
from contextlib import contextmanager

import pytest

from tests.ledger.group_support import Group
from tests.ledger.support import Bank, postgresql_server, run_sql


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    with new_location(request.param, tmp_path / "ledger.db") as made:
        yield made


@pytest.fixture(params=["sqlite", "postgresql"])
def other_location(request, tmp_path):
    with new_location(request.param, tmp_path / "other.db") as made:
        yield made


@contextmanager
def new_location(database, path):
    if database == "sqlite":
        yield str(path)
        return
    server, schema = postgresql_server(), f"test_{uuid.uuid4().hex}"
    run_sql(server, f"CREATE SCHEMA {schema}")
    yield f"{server}?options=-csearch_path%3D{schema}"
    run_sql(server, f"DROP SCHEMA {schema} CASCADE")


@pytest.fixture
def bank(tmp_path, location):
    return Bank(tmp_path, location)


@pytest.fixture
def file_bank(tmp_path):
    return Bank(tmp_path, str(tmp_path / "ledger.db"))


@pytest.fixture
def group(tmp_path, location):
    return Group(tmp_path, location)
