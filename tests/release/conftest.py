import pytest

from tests.databases import PostgreSQL
from tests.release.recordings import RECORDINGS

assert RECORDINGS, "without a recording, pytest would skip every test here"


@pytest.fixture(scope="module", params=RECORDINGS, ids=lambda recording: recording.folder.name)
def recording(request):
    return request.param


@pytest.fixture(scope="module")
def postgresql():
    with PostgreSQL() as server:
        yield server
