"""How kernels are compiled and where they are cached."""

import hashlib
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import UserProvidedCacheLocator
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Nodes are stored as uint16, but computed with as signed numbers, so that NOWHERE compares.
signed: Callable[[Any], int] = cast(Any, np.int64)


def _cache_folder() -> Path | None:
    """Return a cache folder named after all the solver's sources, or None if it is not writable.

    numba notices an edit only in a kernel's own file, not in the files of kernels that it calls.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "esca")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


CACHE_FOLDER = _cache_folder()
# Without numba's runtime, kernels cannot allocate, and do not count references to the arrays that
# they pass around, which would cost more than the moves themselves.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


@cache
def _cache_lock(process_id: int) -> AbstractContextManager[object]:
    """Return this process's lock on the cache. A forked process cannot use its parent's."""
    return FileLock(CACHE_FOLDER / "compiling.lock") if CACHE_FOLDER else nullcontext()


class SharedCache(UserProvidedCacheLocator):
    """Lets all installs of the same sources share their kernels: the folder's name is the key."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name

    def get_source_stamp(self) -> None:
        return None


def _compile(function: Function, **options: bool) -> Function:
    # numba reads the settings once for each function; the host program gets its own back.
    config: Any = numba.config
    previous = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR = str(CACHE_FOLDER or "")
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{SharedCache.__name__}"
    try:
        jit: Any = numba.njit
        return cast(Function, jit(cache=bool(CACHE_FOLDER), **OPTIONS, **options)(function))
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python may call. It runs without the GIL."""
    dispatcher: Any = _compile(function, nogil=True, no_cfunc_wrapper=True)
    load_or_compile = dispatcher.compile

    def one_process_at_a_time(signature: object) -> object:
        # Processes that start together on a cold cache wait for the first, and load its result.
        with global_compiler_lock, _cache_lock(os.getpid()):
            return load_or_compile(signature)

    dispatcher.compile = one_process_at_a_time
    return dispatcher


def step(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def leaf(function: Function) -> Function:
    """Compile a small, hot function into each kernel that calls it."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def python_or_kernel(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels inline it too."""
    register_jitable(forceinline=True, **OPTIONS)(function)
    return function
