import subprocess
import sys
from pathlib import Path

from tests.support import ROOT, program

DOCKERFILE = ROOT / "deploy" / "Dockerfile"


def instructions(name):
    return [line.split()[1:] for line in DOCKERFILE.read_text().splitlines() if line.startswith(f"{name} ")]


def test_hadolint_has_no_complaint():
    hadolint = program("hadolint", Path(sys.executable).parent)
    result = subprocess.run([hadolint, DOCKERFILE], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_what_is_copied_exists_and_is_all_that_reaches_the_builder():
    copied = {source for *sources, _ in instructions("COPY") for source in sources}
    ignored = DOCKERFILE.with_name("Dockerfile.dockerignore").read_text().split()
    assert copied == {line[1:] for line in ignored if line.startswith("!")}
    assert [source for source in copied if not (ROOT / source).exists()] == []


def test_it_does_not_run_as_root():
    assert instructions("USER")[-1] == ["1883:1883"]
