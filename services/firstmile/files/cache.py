"""Where imported maps, timetables and compiled kernels are kept between runs, and how such files are written."""

import atexit
import functools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_ENTRIES_KEPT = 32  # in one folder


def cache_folder(name: str) -> Path:
    """A folder that exists and can be written to, wherever the package is installed."""
    for root in _roots():
        folder = root / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    raise OSError("no folder for the cache can be written to: set FIRSTMILE_CACHE_DIR")


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A file to write, which then becomes `path` in one step, so that nobody reads half of it."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        yield (draft := Path(folder) / path.name)
        draft.replace(path)


@contextmanager
def new_entry(path: Path) -> Iterator[Path]:
    """A draft of a file in the cache, for which the oldest make room."""
    with draft_of(path) as draft:
        yield draft
    for old in sorted(path.parent.glob(f"*{path.suffix}"), key=lambda kept: kept.stat().st_mtime)[:-_ENTRIES_KEPT]:
        old.unlink()


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("FIRSTMILE_CACHE_DIR"):
        yield Path(chosen)
    # Without a home the tilde stays, and a relative cache would move with the working folder.
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if usual.is_absolute():
        yield usual / "firstmile"
    yield _temporary_root()


@functools.cache
def _temporary_root() -> Path:
    # Compiled code is loaded from here, so a name that another user could have taken first will not do.
    root = tempfile.mkdtemp(prefix="firstmile-cache-")
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return Path(root)
