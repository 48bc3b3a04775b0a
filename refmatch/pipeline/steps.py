"""The pipeline names each of its steps, and lets its caller decide how a step is run."""

from collections.abc import Callable
from typing import Protocol, TypeVar

Result = TypeVar("Result")


class Step(Protocol):
    def __call__(self, name: str, work: Callable[[], Result], /) -> Result:
        """Do one step's work and return its result. The flow makes each a Prefect task."""


def directly(name: str, work: Callable[[], Result], /) -> Result:
    """Run a step with nothing round it."""
    return work()
