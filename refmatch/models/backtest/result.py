"""This takes a backtest from a valid history to its stored figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from refmatch.archive.folders import hashes_of, write_folder
from refmatch.archive.records import Record, digest, json_bytes
from refmatch.common.arrays import Mask
from refmatch.common.numbers import numbers
from refmatch.common.wording import counted, on_scale
from refmatch.domain.register import Register
from refmatch.errors import InputError
from refmatch.intake.table import Table
from refmatch.models.backtest.estimates import Estimate, Trial
from refmatch.models.backtest.trial import run_trial
from refmatch.models.recognising import Expired, placed_cases, unrecognised
from refmatch.models.sample import OUT_MIGRATION, sample_of, usable_persons
from refmatch.models.training import out_migration_of
from refmatch.settings import Method, Settings
from refmatch.storage import Storage

_FEW_MATCHES = 30


class BacktestRecord(Record):
    outcome: str
    binary: bool
    aipw: Estimate
    ipw: Estimate
    model_based: Estimate
    observed_mean: float
    observed_spread: float
    cases: int
    matched: int
    trained_on: int
    by_date: bool
    method: Method
    preferences: str  # "inferred" or "none"
    synthetic: bool
    warnings: list[str]
    own_placements: int = 0  # the history's cases that refmatch placed, which are left out

    def shown(self, gain: float) -> str:
        return on_scale(self.binary, self.observed_spread, gain=True)(gain)

    @property
    def unit(self) -> str:
        return "in percentage points" if self.binary else f"in {self.outcome}"


def backtest(
    history: Table,
    settings: Settings,
    synthetic: bool,
    register: Register | None = None,
    expired: Expired | None = None,
) -> BacktestRecord:
    """Test on the cases that refmatch did not place, as its own could not have gone anywhere."""
    register, expired, ids = register or Register(), expired or Expired(), history.cells["case_id"]
    marked = [case for case in ids.unique() if case in expired.marks]
    is_own = ids.isin(placed_cases(register).union(marked)).to_numpy()
    own, others = history.cells["case_id"][is_own].nunique(), history.only(~is_own)
    left_out = [
        f"Left out: {counted(own, 'case')} that refmatch itself placed, since that was not as if "
        "at random. `refmatch outcomes` shows how those fared."
    ] * bool(own)
    try:
        record = _backtest(others, settings, synthetic)
    except InputError as error:  # the cases left out may be why too few remain
        raise InputError(" ".join([error.headline, *left_out]), error.details) from None
    warnings = [*left_out, *unrecognised(history, register), *expired.warnings, *record.warnings]
    return record.model_copy(update={"own_placements": own, "warnings": warnings})


def _backtest(history: Table, settings: Settings, synthetic: bool) -> BacktestRecord:
    persons, unknown = usable_persons(history, settings.model)
    sample, leaving = sample_of(history, persons, settings.model), None
    if settings.preferences.source == "inferred":
        if out_migration_of(sample, persons) is None:
            raise InputError(f"To infer preferences, {history.file} needs {OUT_MIGRATION}.")
        leaving = numbers(persons["out_migrated"])
    free, caveat = _free_cases(history, persons)
    try:
        done = run_trial(sample, free, leaving, settings)
    except InputError as error:
        if caveat and not free.all():  # the blanks may be why too few cases are left
            raise InputError(f"{error} {caveat}") from None
        raise
    warnings = [*_doubts(done.trial), *filter(None, [caveat])]
    if unknown:
        warnings.append(f"{counted(unknown, 'person')} with no outcome left out.")
    return BacktestRecord(
        outcome=settings.model.outcome,
        binary=sample.binary,
        **done.trial.estimates(),
        observed_mean=done.trial.outcomes.mean(),
        observed_spread=done.trial.outcomes.std(),
        cases=len(done.trial.real),
        matched=done.trial.matched.sum(),
        trained_on=done.trained_on,
        by_date=done.by_date,
        method=done.method,
        preferences="inferred" if done.inferred else "none",
        synthetic=synthetic,
        warnings=warnings,
    )


def store_backtest(storage: Storage, record: BacktestRecord, page: bytes) -> str:
    """Store the figures and their page in a folder named after them, and say where the page is."""
    files = {"backtest.json": record.to_bytes(), "backtest.html": page}
    folder = f"backtests/b-{digest(json_bytes(hashes_of(files)))[:12]}"
    write_folder(storage, folder, files)
    return storage.address(f"{folder}/backtest.html")


def _free_cases(history: Table, persons: pd.DataFrame) -> tuple[Mask, str | None]:
    """Mark the persons whose case is known to have had no tie, and give a warning if one is due.

    A tie can itself raise the outcome, so moving a tied case would show a gain that is not there.
    The flag is the whole case's, so it counts on any member's row, and a no outweighs a yes.
    """
    if not history.has("free_case"):
        warning = f"{history.file} has no free_case column, so every case counts as free."
        return np.ones(len(persons), bool), warning
    flags = pd.Series(numbers(history.cells["free_case"]))
    by_case = flags.groupby(history.cells["case_id"].to_numpy()).min()
    stated = by_case.reindex(persons["case_id"])
    free = (stated == 1).to_numpy()
    if not (blank := stated.index[stated.isna()].nunique()):
        return free, None
    return free, (
        f"{history.file}: free_case is blank for {counted(blank, 'case')}. Such a case may have "
        "had a tie, so it is not placed again. Write yes for each one that was free."
    )


def _doubts(trial: Trial) -> Iterator[str]:
    in_use = len(set(trial.real.tolist()))
    if unlikely := int((trial.chance_of_assigned < 0.1 / in_use).sum()):
        yield (
            f"{counted(unlikely, 'placement')} of {len(trial.real):,} had almost no chance in the "
            "past, under a tenth of an even one. For those the estimate rests on the model alone, "
            "and the interval may be too narrow."
        )
    if trial.effective_matches < _FEW_MATCHES:
        yield (
            f"The estimates rest on the equivalent of {trial.effective_matches:.0f} observed "
            "cases, so their intervals are only rough."
        )
