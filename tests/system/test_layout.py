"""docs/architecture.md describes the tree as it is, and the tree stays easy to read."""

import re
from collections import Counter

from tests.support import ROOT
from tests.system.manual import page

PACKAGE = ROOT / "services/firstmile"
MOST_MODULES = 16


def test_the_table_of_folders_lists_every_package_once():
    table = page("architecture.md").partition("| Folder | Holds |")[2].partition("\n\n")[0]
    packages = [path.parent.relative_to(PACKAGE).as_posix() for path in PACKAGE.glob("*/**/__init__.py")]
    assert sorted(re.findall(r"(?m)^\| `([\w/]+)` \|", table)) == sorted(packages)


def test_no_folder_is_crowded():
    modules = Counter(path.parent for top in (PACKAGE, ROOT / "tools", ROOT / "tests") for path in top.rglob("*.py"))
    crowded = [folder for folder, count in modules.items() if count > MOST_MODULES]
    assert [folder for folder in crowded if not folder.is_relative_to(PACKAGE / "v1")] == []
