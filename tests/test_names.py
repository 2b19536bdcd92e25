import ast
from collections import defaultdict

from tests.support import ROOT

PACKAGE = ROOT / "services/firstmile"


def test_no_two_public_classes_share_a_name():
    modules = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        if not path.is_relative_to(PACKAGE / "v1"):  # generated, with the names of the protos
            for node in ast.parse(path.read_text()).body:
                if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                    modules[node.name].append(path.relative_to(PACKAGE).as_posix())
    assert "Settings" in modules
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}
