import pytest

from tests.rules.export.databases import INITDB, Sqlite, postgresql_server


@pytest.fixture
def sqlite():
    database = Sqlite()
    yield database
    database.connection.close()


@pytest.fixture(scope="session")
def postgresql():
    pytest.importorskip("psycopg")
    if not INITDB:
        pytest.skip("PostgreSQL is not installed")
    with postgresql_server() as database:
        yield database


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    return request.getfixturevalue(request.param)
