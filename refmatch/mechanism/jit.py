"""How the kernel is compiled."""

from collections.abc import Callable
from functools import wraps
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload_method

from refmatch.common.arrays import Ints

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernel functions allocate nothing, so they do without Numba's reference counting (`_nrt`),
# which would otherwise touch every array of a tuple at every call.
_OPTIONS = {"nogil": True, "_nrt": False}
_INLINED = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_DIGEST = sha256(_SOURCES).hexdigest()[:12]


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(**_INLINED)(function))


def compiled_method(owner: type, name: str) -> None:
    """Let compiled functions call a method of a named tuple."""
    method = getattr(owner, name)

    @wraps(method)
    def choose(self: Any, *_arguments: Any) -> Any:
        return method if self.instance_class is owner else None

    overload_method(numba.types.BaseNamedTuple, name, jit_options=_INLINED)(choose)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where possible."""
    # Numba notices a change to the function's own file only. With the digest in its name, a
    # change to anything that it calls cannot leave stale machine code in use.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable: compile in each process
        return cast(Function, numba.njit(**_OPTIONS)(function))


@compiled
def copy_values(target: Ints, source: Ints) -> None:
    """Overwrite an array with another of its shape. Assigning to a slice could allocate."""
    for index in range(source.size):
        target.flat[index] = source.flat[index]


@compiled
def count_bits(word: int) -> int:
    """Count the set bits of a word that is not negative. This compiles to one instruction."""
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count
