import pytest

from tests.databases import DATABASES, PostgreSQL


@pytest.fixture(scope="session")
def postgresql():
    with PostgreSQL() as server:
        yield server


@pytest.fixture(params=DATABASES)
def location(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return str(tmp_path / "zone.db")
    return request.getfixturevalue("postgresql").new_database()


@pytest.fixture
def scheduler(tmp_path):
    from tests.scheduler.harness import InThread, settings_in

    with InThread(settings_in(tmp_path)) as running:
        yield running
