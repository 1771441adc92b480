"""How inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with numba on first call, and keep the result on disk where that is possible.

    The cache notices changes in the function's own file only, so keep its callees there.
    """
    from numba import njit

    # Sums may be reordered and fused, but NaN and infinity keep their meaning.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
    try:
        return cast(F, njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no folder that it may write to
        return cast(F, njit(**options)(function))
