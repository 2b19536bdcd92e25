import subprocess
import sys

from tests.support import ROOT, free_port


def test_two_runs_side_by_side_are_given_different_ports():
    ours = free_port()
    script = "from tests.support import free_port; print(*(free_port() for _ in range(1000)))"
    theirs = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).split()
    assert ours not in map(int, theirs)
