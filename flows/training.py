"""The training flow fits the outcome model to the workspace's history."""

from expectations.validation import VALIDATOR
from flows import parameters
from refmatch.models.record import Model
from refmatch.pipeline.training import train_and_store
from refmatch.storage import open_storage
from tasks.chain import TaskChain
from tasks.step import process
from tasks.training import summarise


@process("train-model", "Train the outcome model")
def train_model(workspace: parameters.Workspace) -> tuple[Model, bool]:
    """Fit outcome models to the history, and store them as the latest version."""
    storage, step = open_storage(workspace), TaskChain()
    model, is_new = train_and_store(storage, VALIDATOR, step)
    step("Summarise", lambda: summarise(storage, model, is_new))
    return model, is_new
