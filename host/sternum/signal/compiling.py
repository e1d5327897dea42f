"""Compiles functions with Numba, and keeps the machine code on disk where it can.

Numba's own cache raises on a file that is empty or cut short, runs one that is damaged, and refuses to work with no
writable folder. Here each of these only means that the function is compiled again.
"""

import multiprocessing
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, overload
from uuid import uuid4

import numba
from numba.core import caching, ccallback, serialize
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])

_DIGEST_BYTES = 32


@overload
def jit(function: _Function, /) -> _Function: ...
@overload
def jit(**options: Any) -> Callable[[_Function], _Function]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """In place of `numba.njit(cache=True)`, with or without Numba's options."""

    def decorate(function: Any) -> Any:
        dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate if function is None else decorate(function)


def c_function(function: Callable[..., Any], signature: Any, **options: Any) -> Any:
    """In place of `numba.cfunc(signature, cache=True)`."""
    code = ccallback.CFunc(function, (signature.args, signature.return_type), {}, options)
    code._cache = _Cache(function)
    code.compile()
    return code


def _for_reading(locator: type) -> type:
    return type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})


class _Store(caching.CompileResultCacheImpl):
    """Where no folder can be written, one may have been filled beforehand, as when a container's image was built."""

    _locator_classes = (
        *caching.CompileResultCacheImpl._locator_classes,
        *map(_for_reading, caching.CompileResultCacheImpl._locator_classes),
    )


class _Cache(caching.NullCache):
    """One file for each signature, with a digest. There is no index, so processes that compile at once cannot clash."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _store(self) -> Any:
        """Numba's choice of a folder, and its way to pack machine code. None if the function has no file."""
        try:
            return _Store(self._function)
        except (RuntimeError, OSError):
            return None

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()[:16]
        return Path(self._store.locator.get_cache_path(), f"{self._store.filename_base}.{key}.nbc")

    def _digest(self, path: Path, packed: bytes) -> bytes:
        """It also changes with the function's source file and with Numba."""
        stamp = (path.name, numba.__version__, self._store.locator.get_source_stamp(), self._function.__code__.co_code)
        return sha256(repr(stamp).encode() + packed).digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own cache also loads all that the compiler knows, which takes a fifth of a short run.
        rtsys.initialize(target_context)
        with suppress(Exception):  # whatever is wrong with the file, compiling mends it
            path = self._path(sig, target_context.codegen())
            content = path.read_bytes()
            digest, packed = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == self._digest(path, packed):
                return self._store.rebuild(target_context, pickle.loads(packed))
        _say_why_it_waits(self._store is not None and os.access(self._store.locator.get_cache_path(), os.W_OK))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self._store is None or not self._store.check_cachable(cres):
            return
        path, packed = self._path(sig, cres.codegen), serialize.dumps(self._store.reduce(cres))
        draft = path.with_name(f"{uuid4().hex[:16]}.tmp")
        with suppress(OSError):  # as on a full disk
            try:
                draft.write_bytes(self._digest(path, packed) + packed)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)


@cache
def _say_why_it_waits(kept: bool) -> None:
    """Like all progress, only to someone who is watching. Of a batch's workers, the first speaks for all."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if watched and multiprocessing.current_process().name.rpartition("-")[2] in ("MainProcess", "1"):
        later = "later runs skip this" if kept else "set NUMBA_CACHE_DIR to a writable folder to keep the result"
        sys.stderr.write(f"Compiling for this processor, which takes some seconds: {later}.\n")
