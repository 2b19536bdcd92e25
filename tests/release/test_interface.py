"""The released lists that need no running zone. Each must be a part of today's."""

import pytest

from tests.release import interface
from tests.release.commands import attempt
from tests.release.zone import Zone
from tests.support import free_port


@pytest.fixture
def zone(recording, tmp_path):
    return Zone(recording, recording.copy_zone(tmp_path))


def test_commands_and_flags(recording):
    assert recording.lacking("commands.txt", interface.commands()) == []


def test_python_names_and_their_arguments(recording):
    assert recording.lacking("python.txt", interface.python_names()) == []


def test_json_keys_of_the_commands_that_work_on_files(recording, zone):
    today = interface.json_of_files(zone, recording.folder / "snapshot.json")
    assert recording.lacking("json_of_files.txt", today) == []


def test_json_keys_of_the_demo(recording, tmp_path):
    assert recording.lacking("json_of_demo.txt", interface.json_of_demo(recording.copy_zone(tmp_path))) == []


def test_columns_of_the_export(recording, zone):
    assert recording.lacking("export_columns.txt", interface.export_columns(zone)) == []


def test_exit_status_for_bad_input_and_for_a_server_that_is_down(tmp_path):
    assert attempt("solve", tmp_path / "absent.json").status == 2
    down = {"FIRSTMILE_SCHEDULER__DATABASE": f"postgresql://firstmile@127.0.0.1:{free_port()}/zone"}
    assert attempt("database", "backup", "backup.db", folder=tmp_path, variables=down).status == 1
