"""The project's numba decorators, and where compiled kernels are cached.

numba notices a change only in the file that defines a kernel, not in those that it calls, so
the cache folder is named after a digest of every source file that holds compiled code.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it deletes the checks for NaN and infinity. Kernels allocate nothing, so they
# need no reference counting (_nrt), which would cost an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


@functools.cache
def cache_folder() -> Path:
    """The per-user folder for this version of the kernels. SRA_DESKTOP_CACHE moves it."""
    digest = hashlib.sha256(
        f"{sys.version} {numba.__version__} {numba.config.BOUNDSCHECK} {__file__}".encode()
    )
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"engine.jit" in source or b"numba" in source:
            digest.update(source)
    root = os.environ.get("SRA_DESKTOP_CACHE") or platformdirs.user_cache_dir("sra-desktop", False)
    return Path(root, "kernels", digest.hexdigest()[:16])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        # With no writable folder the kernel still works; it is compiled at every start.
        with contextlib.suppress(RuntimeError, OSError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small function into the body of each of its callers."""
    compiler = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compiler(function))
