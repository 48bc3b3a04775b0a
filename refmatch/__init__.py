"""Place families by their own choices while the mean score stays at or above a threshold.

The names in `__all__` are the whole public Python API; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from refmatch.errors import InfeasibleError, InputError, RefmatchError

if TYPE_CHECKING:
    from refmatch.api import Allocation, Problem, allocate, max_threshold, sweep

__all__ = [
    "Allocation",
    "InfeasibleError",
    "InputError",
    "Problem",
    "RefmatchError",
    "allocate",
    "max_threshold",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # NumPy and Numba load on first use, so that `refmatch --help` stays quick.
    if name in __all__:
        return getattr(import_module("refmatch.api"), name)
    raise AttributeError(f"module 'refmatch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
