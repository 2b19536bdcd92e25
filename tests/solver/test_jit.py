"""The kernel cache, on a package of two small kernels."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from firstmile.solver.jit import kernel

@kernel
def factor():
    return {}
"""
CALLER = """
from callee import factor
from firstmile.solver.jit import entry

@entry
def scale(number):
    return number * factor()
"""
RUN = """
import caller
from firstmile.solver.jit import load_kernels

load_kernels(lambda: caller.scale(1), caller.__file__)
print(caller.scale(7), "loaded" if caller.scale.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    def install_and_run(factor):
        sources = tmp_path / "sources"
        sources.mkdir(exist_ok=True)
        (sources / "callee.py").write_text(CALLEE.format(factor))
        if not (sources / "caller.py").exists():
            (sources / "caller.py").write_text(CALLER)
        environment = os.environ | {"FIRSTMILE_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-Bc", RUN], cwd=sources, env=environment, text=True).strip()

    return install_and_run


def test_the_cache_follows_the_contents_of_all_sources_and_survives_damage(run, tmp_path):
    assert run(2) == "14 compiled"
    assert run(2) == "14 loaded"
    for stored in (tmp_path / "cache").rglob("*.nbc"):
        stored.write_bytes(stored.read_bytes()[:100])
    assert run(2) == "14 compiled"
    assert run(3) == "21 compiled"  # only the callee has changed
