"""This is the training flow's own task, beside those that the pipeline names."""

from refmatch.models.record import Model
from refmatch.models.store import card_of
from refmatch.outputs.report.result import model_lines
from refmatch.storage import Storage
from tasks.artifacts import show_lines


def summarise(storage: Storage, model: Model, is_new: bool) -> None:
    headline, *lines = model_lines(model, is_new, card_of(storage, model))
    show_lines("model", "The latest model", headline, [*lines, *model.record.warnings])
