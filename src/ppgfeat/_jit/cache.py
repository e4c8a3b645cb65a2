"""Keeping compiled kernels on disk.

It differs from numba's own cache in three ways. A file that is damaged or cannot be written costs a
compilation, not an error. A folder that cannot be written to, as in an image, is still read. And a file
is named after all that went into it, so it is never stale and survives being copied or moved.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.extending import is_jitted
from numba.misc.appdirs import user_cache_dir

from ppgfeat._jit.ahead import compile_ahead


def cache_folders() -> list[Path]:
    """Return where kernels are looked for. They are saved in the first of these that takes them."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "ppgfeat")]
    return [Path(__file__).with_name("__pycache__"), Path(user_cache_dir("numba", appauthor=False), "ppgfeat")]


class KernelCache(NullCache):
    """The files of one kernel: a pair for each signature and kind of processor."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._folder: Path | None = None

    @property
    def cache_path(self) -> Path | None:
        """The folder that the kernel was last loaded from or saved in."""
        return self._folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None."""
        name = self._name(signature, context.codegen())
        is_new = not any(os.access(folder / f"{name}.nbi", os.R_OK) for folder in cache_folders())
        if is_new and any(map(_is_writable, cache_folders())):
            compile_ahead()
        context.refresh()
        for folder in cache_folders():
            with suppress(Exception):  # unpickling a damaged file may raise anything
                if payload := IndexDataCacheFile(str(folder), name, None).load(name):
                    compiled = CompileResult._rebuild(context, *payload)
                    self._folder = folder
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save the compiled kernel, if there is room anywhere."""
        self._folder = None
        if compiled.library.has_dynamic_globals:  # addresses, which mean nothing to another process
            return
        name = self._name(signature, compiled.codegen)
        for folder in filter(_is_writable, cache_folders()):
            with suppress(OSError):
                files = IndexDataCacheFile(str(folder), name, None)
                files.flush()  # the index may be the damaged one
                files.save(name, compiled._reduce())
                self._folder = folder
                return

    def _name(self, signature: Any, codegen: Any) -> str:
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__, codegen.magic_tuple()
        settings = numba.config.BOUNDSCHECK, numba.config.OPT, signature
        digest = hashlib.sha256(repr([tools, settings, *_ingredients(self._kernel)]).encode())
        return f"{self._kernel.__name__}-{digest.hexdigest()[:20]}"


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def _ingredients(value: Any) -> Iterator[object]:
    """Yield what numba freezes into a kernel: its code, and the constants and kernels that it names."""
    if is_jitted(value):
        function = value.py_func
        options = value.targetoptions | {"fastmath": sorted(value.targetoptions["fastmath"])}
        yield function.__module__, function.__qualname__, function.__defaults__, options
        yield from _code_ingredients(function.__code__, function.__globals__)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _ingredients(item)
    elif callable(value) or isinstance(value, ModuleType):  # whose repr holds an address or a path
        yield value.__name__, getattr(value, "_fields", None)
    else:
        yield value


def _code_ingredients(code: CodeType, namespace: dict[str, Any]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _code_ingredients(constant, namespace) if isinstance(constant, CodeType) else [constant]
    named = [namespace[name] for name in code.co_names if name in namespace]
    modules = [vars(value) for value in named if isinstance(value, ModuleType) and "ppgfeat" in value.__name__]
    for value in [*named, *(module[name] for module in modules for name in code.co_names if name in module)]:
        yield from _ingredients(value)
