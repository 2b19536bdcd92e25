"""The package as pip installs it, run outside the checkout from a read-only folder."""

import ast
import compileall
import json
import os
import re
import signal
import subprocess
import sys
import tomllib
import urllib.request
import zipfile
from importlib.metadata import packages_distributions

import psutil
import pytest
from hatchling.builders.wheel import WheelBuilder

from firstmile.solver.formats.version1 import version1_json
from tests.solver.paper.tiny import four_riders
from tests.support import ROOT, program, wait_for
from tests.system.manual import activated, examples


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]))


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    """Our own files come from the wheel, and the dependencies from the tests' environment."""
    site = tmp_path_factory.mktemp("site")
    zipfile.ZipFile(wheel).extractall(site)
    compileall.compile_dir(site, quiet=1)
    before = set(site.rglob("*"))
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    yield site
    subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert set(site.rglob("*")) == before  # root may write anywhere, and nothing should have tried


@pytest.fixture
def outside(site, tmp_path):
    return {"cwd": tmp_path, "env": activated(PYTHONPATH=str(site)), "text": True}


def test_an_install_from_git_holds_what_the_wheel_holds(wheel):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    listing = [program("git"), "ls-files", "--cached", "--others", "--exclude-standard", "services", "protos/firstmile"]
    in_git = [name for name in subprocess.check_output(listing, cwd=ROOT, text=True).split() if (ROOT / name).exists()]
    expected = {
        name.removeprefix("services/") if name.startswith("services/") else f"firstmile/{name}" for name in in_git
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected


def test_whatever_it_imports_is_a_declared_dependency(site):
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    declared = set(map(plain, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]))
    imported = set()
    for node in (node for path in site.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported |= {getattr(node, "module", alias.name).partition(".")[0] for alias in node.names}
    providers = packages_distributions()
    foreign = imported - sys.stdlib_module_names - {"firstmile", "llvmlite", "pydantic_core"}  # pinned by their owners
    assert {name for name in foreign if declared.isdisjoint(map(plain, providers[name]))} == set()


def test_the_protos_are_where_the_docs_say(site, outside):
    folder = subprocess.check_output(examples("api.md", "sh")[0], shell=True, **outside).strip()
    assert folder == str(site / "firstmile/protos")
    assert (site / "firstmile/protos/firstmile/v1/ride_service.proto").exists()


def test_solve(outside, tmp_path):
    (tmp_path / "four.json").write_text(version1_json(four_riders()))
    command = [sys.executable, "-m", "firstmile", "solve", "four.json", "--iterations", "5", "--json"]
    plan = json.loads(subprocess.check_output(command, **outside))
    assert sum(map(len, plan["routes"].values())) == 4


def test_the_demo_serves_its_map_and_completes_every_ride_though_each_child_is_killed(outside, tmp_path):
    flags = ["--minutes", "4", "--speed", "60", "--rate", "200", "--json"]
    with (log := tmp_path / "demo.log").open("w") as stderr:
        command = [sys.executable, "-m", "firstmile", "demo", *flags]
        demo = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, **outside)
    try:
        wait_for(lambda: "notifier metrics" in log.read_text() or demo.poll() is not None, 250, "the demo to start")
        live_map, scheduler, *_ = re.findall(r"http://\S+", log.read_text()) or pytest.fail(log.read_text())
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"<html" in browser.open(live_map, timeout=30).read()
        wait_for(lambda: re.search(rb"(?m)^firstmile_bookings_total.* [1-9]", browser.open(scheduler).read()))
        children = psutil.Process(demo.pid).children()
        for child in children:
            os.kill(child.pid, signal.SIGKILL)
        result = json.loads(demo.communicate(timeout=250)[0] or pytest.fail(log.read_text()))
    finally:
        demo.kill()
        demo.wait()
    assert result["restarts"] == len(children) == 5
    assert result["completed"] == result["accepted"] > 0
