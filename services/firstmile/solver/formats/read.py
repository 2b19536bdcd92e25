"""Reading a snapshot file of either version."""

from pathlib import Path

from firstmile.errors import InputError
from firstmile.files.text import read_json
from firstmile.model.snapshot import Snapshot
from firstmile.solver.formats.fields import Count, JsonObject, validate
from firstmile.solver.formats.version1 import parse_version1
from firstmile.solver.formats.version2 import parse_version2
from firstmile.solver.paper.model import PaperSnapshot


class _Versioned(JsonObject):
    version: Count


def read_snapshot(path: Path) -> Snapshot | PaperSnapshot:
    document = read_json(path)
    try:
        return parse_snapshot(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_snapshot(document: object) -> Snapshot | PaperSnapshot:
    if (version := validate(_Versioned, document).version) not in (1, 2):
        raise InputError(f"version is {version}, and only versions 1 and 2 can be read")
    return parse_version1(document) if version == 1 else parse_version2(document)
