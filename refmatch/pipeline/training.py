"""These are the chains of steps that start from the history: training, and the backtest."""

from refmatch.archive.folders import Files, hashes_of
from refmatch.archive.records import digest
from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.models.backtest.result import BacktestRecord, backtest, store_backtest
from refmatch.models.recognising import Expired
from refmatch.models.record import CARD, Model
from refmatch.models.store import named_model, store_model
from refmatch.models.training import Trained, train
from refmatch.outputs.report.backtest import render_backtest
from refmatch.outputs.report.card import render_card
from refmatch.pipeline.snapshot import Snapshot, snapshot_of_history
from refmatch.pipeline.steps import Step, directly
from refmatch.pipeline.validate import Validated, Validator, validate_history
from refmatch.storage import Storage


def train_and_store(
    storage: Storage, validator: Validator, step: Step = directly
) -> tuple[Model, bool]:
    """Make the history's model the latest, and say whether it was not already."""
    snapshot = step("Pull the history", lambda: snapshot_of_history(storage))
    valid = step("Validate the history", lambda: validate_history(snapshot, validator))
    model = step("Fit the models", lambda: _fit(snapshot, valid))
    return model, step("Store the model", lambda: store_model(storage, model))


def finished_model(trained: Trained, extra: Files, *, synthetic: bool = False) -> Model:
    """Give a fitted model its card, the `extra` files that are stored with it, and its name."""
    files = {**extra, **trained.files, CARD: render_card(trained, synthetic=synthetic)}
    return named_model(trained.record.model_copy(update={"files": hashes_of(files)}), files)


def backtest_and_store(storage: Storage, validator: Validator) -> tuple[BacktestRecord, str]:
    """Return a backtest's figures, and the address of its page."""
    snapshot = snapshot_of_history(storage)
    history = validate_history(snapshot, validator).tables["history"]
    ledger = run_ledger(storage)
    register, expired = read_register(ledger), Expired(ledger.marks, ledger.expired_until)
    record = backtest(history, snapshot.settings, snapshot.synthetic, register, expired)
    return record, store_backtest(storage, record, render_backtest(record))


def _fit(snapshot: Snapshot, valid: Validated) -> Model:
    history = valid.tables["history"]
    trained = train(history, digest(snapshot.inbox.files[history.file]), snapshot.settings.model)
    return finished_model(trained, valid.results, synthetic=snapshot.synthetic)
