"""This writes the files that tie a run to its quarter's version before, and to later quarters."""

import pandas as pd

from refmatch.archive.run_files import CHANGES, PREVIOUS, SIZES, TAKEN_UP
from refmatch.archive.run_folder import RunRecord
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.batch import Batch
from refmatch.domain.rounds import Round

_PREVIOUS_COLUMNS = ["case_id", "location", "basis", "choice_rank", "score", "priority"]


def previous_file(before: RunRecord) -> dict[str, bytes]:
    """Copy a version's rows for the next one, with what the offices were told of each family."""
    persons = {case: size for case, size in before.persons.items() if case not in before.erased}
    rows = [
        (*row, persons.get(row.case_id), before.needs.get(row.case_id))
        for row in before.assignments
    ]
    table = pd.DataFrame(rows, columns=[*_PREVIOUS_COLUMNS, "persons", "needs"], dtype=object)
    return {PREVIOUS: csv_bytes(table)}


def changes_file(run: RunRecord) -> dict[str, bytes]:
    """List what the run changes, if it has a version before it."""
    if PREVIOUS not in run.files:
        return {}
    table = pd.DataFrame(run.changes, columns=["case_id", "change", "from", "to"])
    return {CHANGES: csv_bytes(table)}


def taken_up_file(given: Round | None) -> dict[str, bytes]:
    if given is None or not given.taken_up:
        return {}
    table = pd.DataFrame(sorted(given.taken_up.items()), columns=["case_id", "run"])
    return {TAKEN_UP: csv_bytes(table)}


def sizes_file(batch: Batch) -> dict[str, bytes]:
    """Keep the sizes that no rule reads, for the offices. They are no input of the placement."""
    if not batch.persons:
        return {}
    table = pd.DataFrame(sorted(batch.persons.items()), columns=["case_id", "persons"])
    return {SIZES: csv_bytes(table)}
