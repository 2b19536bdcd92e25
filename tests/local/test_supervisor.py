import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from firstmile.errors import InputError
from firstmile.local.ports import reserve
from firstmile.local.supervisor import ChildError, ProcessSupervisor
from firstmile.processes.address import Address
from tests.support import free_port, wait_for

SLEEPER = ["sh", "-c", "echo up; exec sleep 100"]


@contextmanager
def running(**commands):
    lines = []
    children = ProcessSupervisor(commands, lambda name, line: lines.append(line))
    children.start()
    try:
        yield children, lines
    finally:
        children.stop()


def pid_of(children, name):
    """A child may speak before the supervisor has noted it."""
    return wait_for(lambda: children.pid(name))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_child_is_started_again_and_the_others_are_left_alone():
    with running(one=SLEEPER, other=SLEEPER) as (children, lines):
        wait_for(lambda: lines.count("up") == 2)
        one, other = pid_of(children, "one"), pid_of(children, "other")
        os.kill(one, signal.SIGKILL)
        wait_for(lambda: lines.count("up") == 3)
        assert children.restarts == {"one": 1, "other": 0}
        assert "the one was ended by signal 9; starting it again" in lines
        assert children.pid("other") == other
        again = pid_of(children, "one")
    assert is_gone(again) and is_gone(other)


def test_a_child_is_asked_to_stop_and_its_workers_go_with_it():
    script = "trap 'echo bye; exit' TERM; sleep 100 & echo $!; wait"
    with running(one=["sh", "-c", script]) as (_, lines):
        worker = int(wait_for(lambda: lines)[0])
    assert lines[-1] == "bye"
    wait_for(lambda: is_gone(worker))


def test_bad_input_ends_the_run_with_the_one_message():
    script = "echo starting; echo 'firstmile: town.osm: no roads' >&2; exit 2"
    with running(one=["sh", "-c", script], other=SLEEPER) as (children, _):
        with pytest.raises(InputError, match=r"^town\.osm: no roads$"):
            wait_for(children.check)
        wait_for(lambda: children.pid("other") is None)


def test_a_child_that_keeps_crashing_at_the_start_ends_the_run():
    with running(one=["sh", "-c", "echo boom; exit 1"]) as (children, lines):
        with pytest.raises(ChildError, match=r"the one does not start.*\nboom"):
            wait_for(children.check)
        assert lines.count("boom") == 3


def test_once_settled_a_failing_child_does_not_take_the_others_down(tmp_path):
    script = '[ -e "$0" ] && exit 2; echo up; exec sleep 100'
    with running(one=["sh", "-c", script, str(tmp_path / "broken")]) as (children, lines):
        wait_for(lambda: lines)
        children.settle()
        (tmp_path / "broken").touch()
        os.kill(pid_of(children, "one"), signal.SIGKILL)
        wait_for(lambda: children.check() or children.restarts["one"] >= 3)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent")
def test_no_child_outlives_a_parent_that_is_killed():
    program = (
        "import time; from firstmile.local.supervisor import ProcessSupervisor\n"
        "commands = {'one': ['sh', '-c', 'echo $$; exec sleep 100']}\n"
        "ProcessSupervisor(commands, lambda _, line: print(line, flush=True)).start()\n"
        "time.sleep(100)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        assert not is_gone(child)
        parent.kill()
    wait_for(lambda: is_gone(child))


def test_a_taken_port_moves_or_is_refused_by_the_name_of_its_setting():
    with socket.create_server(("127.0.0.1", 0)) as server, ExitStack() as held:
        taken = f"127.0.0.1:{server.getsockname()[1]}"
        assert reserve(taken, held, "console.listen", movable=True) != taken
        with pytest.raises(InputError, match=f"cannot listen on {taken}.*change console.listen"):
            reserve(taken, held, "console.listen", movable=False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a port be held for another process")
def test_a_reserved_port_is_open_to_the_child_and_closed_to_a_second_zone():
    usual = f"127.0.0.1:{free_port()}"
    with ExitStack() as held:
        assert reserve(usual, held, "broker.address", movable=True) == usual
        assert reserve(usual, held, "broker.address", movable=True) != usual
        socket.create_server(Address.parse(usual)).close()
