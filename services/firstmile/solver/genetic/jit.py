"""How kernels are compiled and cached.

numba's own cache goes stale when a callee in another file changes, and is tied to the place of the install. Ours is
a folder named after the contents of the kernel package, so clones, wheels and read-only installs share it.
"""

import fcntl
import functools
import hashlib
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from firstmile.files.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel that allocates does not compile, and none pays for counting references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """For a function that only other kernels call."""
    return _register_inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """For a kernel so small or so hot that passing its arrays would cost more than its work."""
    return _register_inner(function, forceinline=True)


def view(function: Function) -> Function:
    """For one that returns part of an array, which without the runtime no real function may."""
    return cast(Function, numba.njit(inline="always")(function))


def entry(function: Function) -> Function:
    """For a kernel that Python calls. It releases the GIL, and is cached with all that it calls."""
    dispatcher = numba.njit(nogil=True, forceinline=False, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def _register_inner(function: Function, forceinline: bool) -> Function:
    """Make the function callable from kernels, as code that is only optimised within the entries that use it.

    `njit` would also optimise it and make machine code for it, with all its callees, and do so anew for each width of
    integer and each constant that it is called with. That more than doubles the time to compile.
    """
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", forceinline

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else compiled(tuple(map(_widen, arguments))).signature

    templates.infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = compiled(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    return function


def _widen(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) and kind != types.uint64 else types.unliteral(kind)


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Left to the entry."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def kernel_folder(sources: Path = Path(__file__).parent) -> Path:
    """Where the kernels of a package are cached."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag} {platform.machine()}".encode())
    for source in sorted({Path(__file__), *sources.glob("*.py")}):
        digest.update(source.read_bytes())
    return cache_folder(f"kernels/{digest.hexdigest()[:16]}")


@contextmanager
def compiling(sources: Path = Path(__file__).parent) -> Iterator[None]:
    """Take turns with other processes, so that one compiles and the rest load its work."""
    with (kernel_folder(sources) / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return self.folder.name

    def get_disambiguator(self) -> str:
        return "entry"

    @classmethod
    def from_function(cls, py_func: object, py_file: str) -> "_Locator":
        return cls(kernel_folder(Path(py_file).parent))


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A damaged file is compiled again, and a full disk costs only the next start its time."""

    _impl_class = _Storage

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            # numba would first import all that it can compile, scipy included: a second that loading does not need.
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            Path(self._cache_file._index_path).unlink(missing_ok=True)
            return None

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            return
