"""The examples in the docs, and a shell like the one that a reader types them into."""

import os
import re
import sys
from pathlib import Path

from tests.support import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text()


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def activated(**variables):
    """The environment of a terminal in which the tests' virtual environment is active."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | variables
