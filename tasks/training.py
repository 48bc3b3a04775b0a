"""The steps of the training flow."""

from expectations.validation import Validated, validate_history
from refmatch.archive.records import digest
from refmatch.models.record import Model
from refmatch.models.store import card_of, store_model
from refmatch.models.training import train
from refmatch.outputs.report.result import model_lines
from refmatch.pipeline.snapshot import HistoryInputs, read_history
from refmatch.storage import Storage
from tasks.artifacts import show_lines
from tasks.step import step, warn


@step("Pull the history")
def pull(storage: Storage) -> HistoryInputs:
    return read_history(storage)


@step("Validate the history")
def validate(inputs: HistoryInputs) -> Validated:
    return validate_history(inputs.inbox, inputs.settings)


@step("Fit the models")
def fit(inputs: HistoryInputs, valid: Validated) -> Model:
    sha256 = digest(inputs.inbox.files[valid.tables["history"].file])
    model = train(
        valid.tables["history"],
        sha256,
        inputs.settings.model,
        valid.results,
        synthetic=inputs.synthetic,
    )
    warn([*valid.warnings, *model.record.warnings])
    return model


@step("Store the model")
def store(storage: Storage, model: Model) -> bool:
    return store_model(storage, model)


@step("Summarise")
def summarise(storage: Storage, model: Model, is_new: bool) -> None:
    headline, *lines = model_lines(model, is_new, card_of(storage, model))
    show_lines("model", "The latest model", headline, [*lines, *model.record.warnings])
