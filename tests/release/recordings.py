"""What each release left behind. `tools/release` makes a recording, and nothing changes it afterwards."""

import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from tests.databases import postgresql_program

RECORDED = Path(__file__).with_name("recorded")


class Recording:
    def __init__(self, folder):
        self.folder = folder

    def json(self, name):
        return json.loads((self.folder / name).read_text("utf-8"))

    def lacking(self, name, today):
        """The lines of a recorded list that today's lacks. Today's may hold more."""
        released = (self.folder / name).read_text("utf-8").splitlines()
        assert released, name
        return [line for line in released if line not in today]

    def copy_zone(self, folder):
        return shutil.copytree(self.folder / "zone", folder / "zone")

    def load_sqlite(self, name, file):
        with closing(sqlite3.connect(file)) as database:
            database.executescript((self.folder / name).read_text("utf-8"))
        return file

    def load_postgresql(self, url):
        flags = ["--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", f"--file={self.folder / 'postgresql.sql'}"]
        subprocess.run([postgresql_program("psql"), *flags, url], check=True, stdout=subprocess.DEVNULL)


RECORDINGS = [Recording(folder) for folder in sorted(RECORDED.glob("*/"))]


def leaves(value, path=()):
    """Each plain value in some JSON, with the keys and indices that lead to it."""
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def differences(released, today, path=""):
    """Where today's JSON does not say what the release's said. Its objects may have more keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        pairs = [(key, value, today.get(key, "absent")) for key, value in released.items()]
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        pairs = zip(range(len(today)), released, today, strict=True)
    else:
        return [] if released == today else [f"{path} was {released!r}, and is {today!r}"]
    return [found for key, was, now in pairs for found in differences(was, now, f"{path}/{key}")]
