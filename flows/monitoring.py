"""This flow watches whether the published predictions come true."""

from expectations.outcomes import OUTCOMES_VALIDATOR
from flows import parameters
from refmatch.pipeline.outcomes import compare_and_store, why_nothing_to_compare
from refmatch.storage import open_storage
from tasks import outcomes as tasks
from tasks.chain import TaskChain
from tasks.step import process


@process("monitor-outcomes", "Compare outcomes")
def monitor_outcomes(workspace: parameters.Workspace) -> None:
    """Compare the history's outcomes with the published predictions, and store the page.

    It sends an event if they fall clearly short. With no history or no run, it does nothing.
    """
    storage, step = open_storage(workspace), TaskChain()
    if cause := step("Look for outcomes", lambda: why_nothing_to_compare(storage)):
        tasks.show_nothing(cause)
        return
    outcomes, page = compare_and_store(storage, OUTCOMES_VALIDATOR, step)
    step("Summarise", lambda: tasks.summarise(outcomes.record, page))
