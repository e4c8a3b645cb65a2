"""The numba options, held in one place."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., object])

# Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: F) -> F:
    """Compile `function` on first use, without the GIL, and cache it on disk where that is possible.

    Kernels are serial: numba's own thread pool can hang under fork and threads, which is where
    scikit-learn and data loaders call us. Division by zero gives infinity or NaN, as in numpy.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, fastmath=FAST_MATH, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # nowhere to write: each process compiles for itself
        compiled.enable_caching()
    return cast(F, compiled)
