"""How kernels are compiled and cached, all through numba's public API."""

import fcntl
import functools
import hashlib
import inspect
import logging
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable

from firstmile.files.cache import cache_folder

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

_HERE = Path(__file__)
# Kernels allocate nothing, so they can do without numba's runtime. Its atomic counting of references to each array
# would take longer than most of them run.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_MONOTONIC = time.CLOCK_MONOTONIC


def kernel(function: Function) -> Function:
    """For a function that only other kernels call."""
    return cast(Function, register_jitable(forceinline=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a kernel so small or so hot that passing its arrays would cost more than its work."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """For a kernel that returns a view of an array. Without the runtime, numba must copy its source into the caller."""
    return cast(Function, register_jitable(inline="always", _nrt=True)(function))


def entry(function: Function) -> Function:
    """For a kernel that Python calls. It releases the GIL, and is cached with all that it calls."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_folder(Path(inspect.getfile(function)).parent))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


@functools.cache
def _folder(package: Path) -> Path:
    """numba would not notice a change to a callee in another file, so the folder is named after all such files."""
    digest = hashlib.sha256(numba.__version__.encode() + _HERE.read_bytes())
    for source in sorted({*package.glob("*.py"), *_HERE.with_name("routing").glob("*.py")}):
        if __name__.encode() in (text := source.read_bytes()) or source.name == "arrays.py":
            digest.update(text)
    return cache_folder(f"kernels/{package.name}-{digest.hexdigest()[:16]}")


def load_kernels(call_each: Callable[[], object], source: str) -> None:
    """Load or compile the entries in the package of the file `source`, so that no time limit has to pay for that.

    Processes take turns, so that one compiles and the rest load its work.
    """
    folder = _folder(Path(source).parent)
    with (folder / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            call_each()
        except Exception as error:  # unpickling a damaged file can raise anything
            log.warning("compiling the kernels in %s again, after %r", folder, error)
            for cached in folder.glob("*/"):
                shutil.rmtree(cached, ignore_errors=True)
            call_each()


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether this entry has been compiled before, in this install."""
    return any(Path(cast(Any, function).stats.cache_path).glob(f"*.{function.__name__}-*.nbc"))


_clock_gettime = types.ExternalFunction("clock_gettime", types.int32(types.int32, types.uintp))


@register_jitable(_nrt=True)  # type: ignore[untyped-decorator]
def kernel_now() -> float:
    """`time.monotonic`, without the GIL."""
    spec = np.empty(2, np.int64)
    _clock_gettime(_MONOTONIC, spec.ctypes.data)
    return float(spec[0] + 1e-9 * spec[1])
