"""A released settings file, and the same settings as variables. Between them they use every key."""

import json

import pytest

from tests.release.commands import attempt, firstmile

DAY = ("simulate", "--config", "firstmile.toml", "--requests", "requests.csv", "--policy", "insertion", "--json")


@pytest.fixture
def folder(recording, tmp_path):
    folder = recording.copy_zone(tmp_path)
    firstmile("access", "create", "--host", "127.0.0.1", folder=folder)
    return folder


def fill_with_nonsense(folder, variables):
    keys = [name.removeprefix("FIRSTMILE_").lower().replace("__", ".") for name in variables]
    (folder / "firstmile.toml").write_text("".join(f"{key} = [[[0]]]\n" for key in keys))


def test_the_variables_win_over_a_file_and_mean_what_the_released_file_means(recording, folder):
    from_file = json.loads(firstmile(*DAY, folder=folder))
    assert from_file["vehicles"] == 2  # those of the fleet's table
    fill_with_nonsense(folder, variables := recording.json("variables.json"))
    assert json.loads(firstmile(*DAY, folder=folder, variables=variables)) == from_file


def test_no_key_is_ignored(recording, folder):
    fill_with_nonsense(folder, variables := recording.json("variables.json"))

    def status(without=None):
        others = {name: value for name, value in variables.items() if name != without}
        return attempt("access", "list", folder=folder, variables=others).status

    assert status() == 0
    assert [name for name in variables if status(without=name) != 2] == []
