import re
import shlex
import subprocess
import sys
from functools import partial

import pytest
import typer

from firstmile.cli import app
from tests.release.commands import attempt


def commands(command=None, path=()):
    command = command or typer.main.get_command(app.build_app())
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*path, name))


COMMANDS = dict(commands())


@pytest.fixture
def firstmile(tmp_path):
    return partial(attempt, folder=tmp_path)


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_each_help_has_an_example_whose_flags_exist(firstmile, path):
    status, printed, _ = firstmile(*path, "--help")
    example = re.search(r"Example: firstmile (.*)", COMMANDS[path].help)[1]
    assert status == 0 and f"Example: firstmile {example}\n" in printed
    words = shlex.split(example)
    named = max((other for other in COMMANDS if list(other) == words[: len(other)]), key=len)
    assert named[: len(path)] == path
    COMMANDS[named].make_context("example", words[len(named) :])


def test_help_loads_nothing_heavy():
    script = "import sys; from firstmile.cli.app import build_app; build_app(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "typer" in loaded
    assert not loaded & {"asyncio", "google", "grpc", "numba", "numpy", "pydantic", "rich", "sqlalchemy"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rid", "Did you mean 'ride'"),
        ("ride book --form 1,1", "--from"),
        ("ride book --from 1,1 --party none", "--party"),
        ("init --hub Krems", "--map"),
        ("init --map none.osm --hub 48.4,15.6", "none.osm: No such file"),
        ("init --map none.osm --hub 48.4", "--hub: '48.4' is not a place"),
        ("up", "firstmile.toml: no such file; `firstmile init` writes one"),
        pytest.param(f"up --config {'a' * 5000}", "no such file", id="up, a long name"),
        pytest.param(f"simulate --report {'a' * 5000}", "cannot be written: File name too long", id="a long report"),
        ("simulate --gtfs rail.zip --rides rail.zip", "rail.zip: is an input of this run"),
        ("gateway --config none.toml", "none.toml: no such file"),
    ],
)
def test_bad_input_exits_with_2_and_one_line_and_writes_nothing(firstmile, tmp_path, line, message):
    status, printed, complaint = firstmile(*line.split())
    assert (status, printed, complaint.count("\n")) == (2, "", 1)
    assert complaint.startswith("firstmile: ") and message in complaint
    assert list(tmp_path.iterdir()) == []
