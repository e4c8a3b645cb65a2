"""`kernel`, the one way in which a loop gets compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from ppgfeat._jit.cache import KernelCache

# The shortcuts halve the time that compiling takes. Widen the range when tests/test_jit.py passes with a new release.
KNOWN_NUMBA = (0, 62) <= numba.version_info.short <= (0, 68)
if KNOWN_NUMBA:
    from ppgfeat._jit.shortcuts import QuickDispatcher

F = TypeVar("F", bound=Callable[..., object])

OPTIONS = {
    "nopython": True,
    "nogil": True,
    # Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
KERNELS: list[Any] = []  # of the modules imported so far


def kernel(function: F) -> F:
    """Compile `function` on first use, without the GIL, and cache it on disk where that is possible.

    Kernels are serial: numba's own thread pool can hang under fork and threads, which is where
    scikit-learn and data loaders call us. Division by zero gives infinity or NaN, as in numpy.
    """
    return _compiled(function, OPTIONS)


def lean_kernel(function: F) -> F:
    """Compile a `kernel` that makes no array and returns none to Python, and so need not count references."""
    return _compiled(function, OPTIONS | {"_nrt": False} if KNOWN_NUMBA else OPTIONS)


def _compiled(function: F, options: dict[str, Any]) -> F:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    compiled = QuickDispatcher(function, dict(options)) if KNOWN_NUMBA else numba.jit(**options)(function)
    compiled._cache = KernelCache(compiled)
    KERNELS.append(compiled)
    return cast(F, compiled)
