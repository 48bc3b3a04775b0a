"""This runs each step of the library's pipeline as one Prefect task, and shows what it found."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from prefect import get_run_logger

from refmatch.models.record import Model
from refmatch.pipeline.finish import Finished
from refmatch.pipeline.prepare import Prepared
from refmatch.pipeline.validate import Validated
from tasks.artifacts import show_validation
from tasks.step import step

Result = TypeVar("Result")


class _Sealed(Generic[Result]):
    """Prefect searches every value that a task takes or returns, but does not look inside this."""

    def __init__(self, result: Result) -> None:
        self.result = result


class TaskChain:
    """Each step waits on the one before it, so that the UI draws them as a chain."""

    def __init__(self) -> None:
        self._latest: object = None
        self._validation_shown = False

    def __call__(self, name: str, work: Callable[[], Result], /) -> Result:
        def run(after: object) -> _Sealed[Result]:
            result = work()
            self._show(result)
            return _Sealed(result)

        self._latest = done = step(name)(run)(self._latest)
        return done.result

    def _show(self, result: object) -> None:
        if isinstance(result, Prepared) and not self._validation_shown:
            show_validation(result.valid.findings)
            self._validation_shown = True
        elif isinstance(result, Finished):
            _warn(result.record.manifest.warnings)
        elif isinstance(result, Validated):
            _warn(result.warnings)
        elif isinstance(result, Model):
            _warn(result.record.warnings)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        get_run_logger().warning("%s", warning)
