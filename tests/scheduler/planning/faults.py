"""Orders for `saboteur/sitecustomize.py`."""

import os
from contextlib import contextmanager
from pathlib import Path

import psutil


class Faults:
    """Reaches the workers of any planner that is started while `patch` holds."""

    def __init__(self, folder, patch):
        self._folder = folder
        patch.setenv("PYTHONPATH", str(Path(__file__).parent / "saboteur"), prepend=os.pathsep)
        patch.setenv("SABOTAGE_FOLDER", str(folder))

    @contextmanager
    def __call__(self, *faults):
        for fault in faults:
            (self._folder / fault).touch()
        try:
            yield
        finally:
            for fault in faults:
                (self._folder / fault).unlink()

    def stalled(self, name):
        """A live worker that is stuck in the GA or in SCIP, or None."""
        pids = (int(path.suffix[1:]) for path in self._folder.glob(f"{name}.stalled.*"))
        return next((pid for pid in pids if runs(pid)), None)


def runs(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
