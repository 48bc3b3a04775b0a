"""What every flow and task shares: what is retried, and what Prefect may learn."""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Flow, Task, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from refmatch.common import progress
from refmatch.errors import RefmatchError, TransientStorageError
from refmatch.intake.findings import TableError
from tasks.artifacts import show_validation
from tasks.events import announce_failure

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

RETRY_DELAYS_SECONDS = [1.0, 3.0, 9.0]
_ADVICE = "The same work from the refmatch command shows the details, on the terminal alone."


def process(
    name: str, run_name: str | Callable[[], str]
) -> Callable[[Callable[Arguments, Result]], Flow[Arguments, Result]]:
    """A flow that announces its failure, and does not keep its result."""
    return flow(
        name=name,
        flow_run_name=run_name,
        persist_result=False,
        on_failure=[announce_failure],
        on_crashed=[announce_failure],
    )


def step(name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """A task that retries passing storage faults alone, and neither caches nor keeps its result."""

    def decorate(function: Callable[Arguments, Result]) -> Task[Arguments, Result]:
        @wraps(function)
        def discreet(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            progress.note(f"{name}...")
            try:
                return function(*args, **kwargs)
            except TableError as error:
                show_validation(error.findings)
                raise
            except RefmatchError:
                raise
            except Exception as error:
                message = f'Unexpected {type(error).__name__} in the step "{name}". {_ADVICE}'
                details = "".join(traceback.format_exception(error)).splitlines()
            # An unforeseen error may quote a cell, so it must not travel on, even as context.
            raise RefmatchError(message, details)

        return task(
            name=name,
            task_run_name=name,
            retries=len(RETRY_DELAYS_SECONDS),
            retry_delay_seconds=RETRY_DELAYS_SECONDS,
            retry_condition_fn=_is_passing_fault,
            cache_policy=NO_CACHE,
            persist_result=False,
        )(discreet)

    return decorate


def _is_passing_fault(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, TransientStorageError)
