"""The training flow."""

from refmatch.models.record import Model
from refmatch.storage import open_storage
from tasks import training as tasks
from tasks.step import process


@process("train-model", "Train the outcome model")
def train_model(workspace: str) -> tuple[Model, bool]:
    """Fit outcome models to the history, and store them as the latest version."""
    storage = open_storage(workspace)
    inputs = tasks.pull(storage)
    valid = tasks.validate(inputs)
    model = tasks.fit(inputs, valid)
    is_new = tasks.store(storage, model)
    tasks.summarise(storage, model, is_new)
    return model, is_new
