"""The compiler's flags, for every kernel."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_FLAGS["no_cfunc_wrapper"] = True  # each wrapper that is left out saves time in compiling
# Without its runtime Numba counts no references, which would cost atomic operations in the loops.
_FLAGS["_nrt"] = False
_INLINE: dict[str, Any] = _FLAGS | {"forceinline": True, "no_cpython_wrapper": True}


@cache
def _digest(module: str) -> str:
    """Identify a file of kernels together with those that it imports."""
    source = Path(__file__).with_name(f"{module}.py").read_bytes()
    imported = re.findall(r"^from mixlib\.kernels\.(\w+) import", source.decode(), re.MULTILINE)
    return hashlib.sha256(source + "".join(map(_digest, imported)).encode()).hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that releases the GIL, and keep it on disk where that is possible.

    It cannot make arrays, so its caller gives it room for its work and its answer.
    """
    # Numba files its cache by name and watches only the function's own file. The digest makes it
    # notice an edit to code inlined from a neighbour.
    function.__qualname__ += f"_{_digest(function.__module__.rpartition('.')[2])}"
    try:
        return njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # no writable folder, as in a read-only install
        return njit(**_FLAGS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a piece of a kernel, to be merged into its caller so that it stays in registers."""
    return njit(**_INLINE)(function)
