"""The project's numba decorators, and where compiled kernels are cached.

numba notices a change only in the file that defines a kernel, not in those that it calls, so
a kernel's folder is named after a digest of all the source that it can call: its own package and
the engine's shared modules. Where the program is installed plays no part, so moving it compiles
nothing again.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite.binding import get_host_cpu_features
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload, register_jitable

from sra_desktop.util.resources import shipped

Function = TypeVar("Function", bound=Callable[..., Any])

ENGINE = Path(__file__).parent
# The files of another package whose constants are compiled into a package's kernels.
BORROWED = {"sra": ("inference/sample.py",)}

# No fastmath: it deletes the checks for NaN and infinity. Kernels allocate nothing, so they
# need no reference counting (_nrt), which would cost an atomic operation per array and call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# While a thread holds this, no other compiles a kernel or reads one from the cache.
compiler_lock = global_compiler_lock


# The Windows installer ships kernels for this level of processor, which most have had since 2015.
SHIPPED, SHIPPED_CPU = shipped("kernels"), "x86-64-v3"
SHIPPED_FEATURES = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
USES_SHIPPED = SHIPPED.is_dir() and all(map(get_host_cpu_features().get, SHIPPED_FEATURES))

if USES_SHIPPED:  # numba then compiles for, and so looks up, that level and not this very processor
    os.environ.update(NUMBA_CPU_NAME=SHIPPED_CPU, NUMBA_CPU_FEATURES="")
    numba.config.reload_config()


def cache_folder() -> Path:
    """The installer's folder of compiled kernels, or the user's. SRA_DESKTOP_CACHE moves it.

    It may be read-only. Never probe it: on Windows, `os.access` calls every folder writable, and
    `tempfile` believes that and tries for ever.
    """
    root = os.environ.get("SRA_DESKTOP_CACHE")
    if not root and USES_SHIPPED:
        return SHIPPED
    return Path(root or platformdirs.user_cache_dir("sra-desktop", False), "kernels")


def sources(package: str) -> list[Path]:
    """The files whose code or constants a kernel in this package of the engine may use."""
    borrowed = [ENGINE / name for name in BORROWED.get(package, ())]
    shared = [*ENGINE.glob("*.py"), *ENGINE.glob("simd/*.py")]
    return [*{*shared, *(ENGINE / package).rglob("*.py"), *borrowed}]


def _digest(paths: Iterable[Path]) -> str:
    config = numba.config
    compiler = f"{sys.version} {numba.__version__} {config.BOUNDSCHECK} {config.CPU_NAME}"
    source = b"".join(path.read_bytes() for path in sorted(paths))
    return hashlib.sha256(compiler.encode() + source).hexdigest()[:16]


@functools.cache
def _package_key(package: str) -> str:
    return f"{package}-{_digest(sources(package))}"


def ready_marker(model: str) -> Path:
    """The file that says that a model's kernels are cached, for this version of the engine."""
    return cache_folder() / f"{model}-{_digest(ENGINE.rglob('*.py'))}.ready"


@dataclass(frozen=True)
class Locator:
    """Tells numba where a kernel is cached. The folder's name is what keeps it fresh."""

    module: str
    line: int

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "Locator":
        module = function.__module__.removeprefix(f"{__package__}.")
        return cls(module, function.__code__.co_firstlineno)

    def get_cache_path(self) -> str:
        package, _, module = self.module.partition(".")
        return str(cache_folder() / _package_key(package) / module)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self.line)


class ForgivingCache(FunctionCache):
    """A kernel's cache, where a damaged file or a failure to write costs only a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # the index is written first, so it may now name another's code
            self._forget()

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            Path(self.cache_path, f"{self._impl.filename_base}.nbi").unlink()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    theirs = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
    try:
        with contextlib.suppress(RuntimeError, OSError):  # then it is compiled at every start
            dispatcher._cache = ForgivingCache(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = theirs
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small function into the body of each of its callers."""
    compiler = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compiler(function))


def shared(function: Function) -> Function:
    """Compile a function as `inline` does, and leave it one that Python can call on arrays."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def inline_for(twin: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile a function as `inline` does, with a NumPy twin that runs when Python calls it.

    Functions that are `shared` are built of these.
    """

    def decorate(function: Function) -> Function:
        def in_python(*values: Any) -> Any:
            return twin(*values)

        options = {"forceinline": True, **_OPTIONS}
        overload(in_python, jit_options=options, strict=False)(lambda *_types: function)
        return cast(Function, in_python)

    return decorate
