import pytest

from firstmile.roads import load


@pytest.fixture
def map_cache(tmp_path, monkeypatch):
    """An empty cache of imports, so that tests neither use nor crowd out a developer's own."""
    folder = tmp_path / "imports"
    folder.mkdir()
    monkeypatch.setattr(load, "cache_folder", lambda name: folder)
    return folder
