"""This reads what the runs in force predicted. Nothing else in this package opens a run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from refmatch.archive.manifests import RunEntry
from refmatch.archive.registers import read_register
from refmatch.archive.run_files import input_path
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import look_into_run, run_ledger, versions_of
from refmatch.domain.register import Register
from refmatch.domain.spelling import folded
from refmatch.models.record import ModelRecord
from refmatch.models.store import load_model
from refmatch.storage import Storage


class Prediction(NamedTuple):
    """This is a placed family's row in force, with what is needed to compare it."""

    quarter: str
    first_quarter: str  # that listed the family, which may then have waited
    location: str
    basis: str
    score: float  # NaN for a tie, and for a family with no member of working age
    model: ModelRecord | None  # None if the score was supplied


@dataclass(frozen=True)
class Published:
    register: Register
    predictions: Mapping[str, Prediction]  # by case
    members: pd.DataFrame  # their rows of `arrivals` as they were scored, where a run kept those

    def name_now(self, location: str, quarter: str, aliases: Mapping[str, str]) -> str:
        """Follow a location's name from a quarter through every later one, to today's aliases."""
        for run in self.register.runs:
            if run.quarter >= quarter:
                location = run.locations.respelt(location)
        today = {folded(other): name for other, name in aliases.items()}
        return today.get(folded(location), location)


def read_published(storage: Storage) -> Published:
    ledger = run_ledger(storage)
    register = read_register(ledger)
    first_quarter = {case: run.quarter for run in reversed(register.runs) for case in run.places}

    @cache
    def model_named(model_id: str | None) -> ModelRecord | None:
        model = load_model(storage, model_id) if model_id else None
        return model.record if model else None

    predictions, members = {}, []
    for in_force in register.runs:
        rows = {
            row.case_id: row
            for row in in_force.assignments
            if register.standings[row.case_id][:2] == ("placed", in_force.name)
        }
        for run, cases in _deciding(storage, versions_of(ledger, in_force.quarter), set(rows)):
            model = model_named(run.manifest.model_id)
            with as_a_run(run):
                members += [
                    one for one in run.rows(input_path("arrivals")) if one["case_id"] in cases
                ]
                for row in (rows[case] for case in cases):
                    predictions[row.case_id] = Prediction(
                        in_force.quarter,
                        first_quarter[row.case_id],
                        row.location,
                        row.basis,
                        np.nan if row.score is None else float(row.score),
                        model,
                    )
    table = pd.DataFrame(members or {"case_id": []}, dtype=object)
    table = table.where(table.notna() & (table != ""), None)
    return Published(register, dict(sorted(predictions.items())), table)


def _deciding(
    storage: Storage, versions: Sequence[RunEntry], cases: set[str]
) -> Iterator[tuple[RunRecord, set[str]]]:
    """Yield each version of a quarter that gave some of these cases their rows, with those cases.

    An amendment keeps a row with its score, which another model may have given to other members.
    """
    for entry in reversed(versions):
        if not cases:
            return
        run, kept = look_into_run(storage, entry), set[str]()
        if entry.is_amendment:
            with as_a_run(run):
                kept = {row.case_id for row in run.assignments if run.previous.get(row[0]) == row}
        if decided := cases - kept:
            yield run, decided
        cases = cases & kept
