"""What only the workspace can show of a run: its entry, its seed, its model and its past."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from refmatch.archive.changes import moves_between
from refmatch.archive.folders import MANIFEST
from refmatch.archive.runs import ASSIGNMENTS, RunEntry, assignments_of, manifest_of
from refmatch.archive.seeds import seed_key, stored_seed
from refmatch.audit.comparing import require_rows, require_values
from refmatch.audit.stored import StoredRun
from refmatch.carryover.carried import carried_into
from refmatch.carryover.earlier import earlier_among
from refmatch.carryover.respelling import respelt
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.spelling import Locations
from refmatch.errors import ArchiveError
from refmatch.intake.inbox import by_table
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals, to_millionths
from refmatch.mechanism.instance import NOWHERE
from refmatch.models.record import Model
from refmatch.placement.inferred import INFERRED
from refmatch.placement.outputs import input_files
from refmatch.placement.quarter import assemble_quarter
from refmatch.placement.scores import score_cases
from refmatch.storage import Storage

# Another processor may round a prediction the other way.
_MILLIONTHS_APART = 1


def require_entry(
    storage: Storage, where: str, entry: RunEntry, before: Sequence[RunEntry], run: StoredRun
) -> None:
    """`before` are the ledger's entries up to this one, which is at `where`."""
    shared = {"quarter", "run_id", "reason", "model_id", "summary"}
    claimed, stored = (one.model_dump(include=shared) for one in (entry, run.manifest))
    claimed, stored = (one.pop("summary") | one for one in (claimed, stored))
    require_values(where, claimed, stored, source="the run's manifest has")

    versions = [other for other in before if other.quarter == entry.quarter]
    claimed = {"version": entry.version}
    claimed |= entry.changes.model_dump(exclude={"differences"}) if entry.changes else {}
    found = {"version": len(versions) + 1}
    if versions:
        old = assignments_of(storage, versions[-1], manifest_of(storage, versions[-1]))
        found |= moves_between(old, run.rows(ASSIGNMENTS)).counts
    require_values(where, claimed, found, source="the entries before it give")


def require_seed(storage: Storage, run: StoredRun) -> None:
    key, seed = seed_key(run.manifest.quarter), stored_seed(storage, run.manifest.quarter)
    if seed is None:
        raise ArchiveError(f"{storage.address(key)} is missing. Restore it from a backup.")
    seeds = {"seed": run.manifest.seed}, {"seed": seed}
    require_values(f"{run.address}/{MANIFEST}", *seeds, source=f"{key} has")


def require_scores(run: StoredRun, model: Model) -> None:
    tables = {name: table for name, table in run.tables.items() if name != "scores"}
    predicted, quarter = score_cases(tables, model, run.settings), run.quarter
    source = f"model {model.model_id} gives"
    unscored = (dict.fromkeys(one.unscored, "unscored") for one in (run.scores, predicted))
    require_values(f"{run.address}/inputs/unscored.csv", *unscored, source=source)
    expected = to_millionths(predicted.values.to_numpy(np.float64))
    apart = np.abs(expected.astype(float) - quarter.scores) > _MILLIONTHS_APART
    for row, column in np.argwhere(apart)[:1]:
        cells = (
            {quarter.locations[column]: "" if score == INELIGIBLE else six_decimals(int(score))}
            for score in (quarter.scores[row, column], expected[row, column])
        )
        where = f"{run.address}/inputs/scores.csv, row {row + 2} (case_id {quarter.cases[row]})"
        require_values(where, *cells, source=source)


def require_supplied_scores(run: StoredRun) -> None:
    names = (name.rpartition("/")[2] for name in run.manifest.raw_inputs)
    if "scores" not in by_table(names) and (run.quarter.tied == NOWHERE).any():
        raise ArchiveError(f"{run.address}/{MANIFEST} names neither a model nor a file of scores.")


def require_inferred(run: StoredRun, model: Model) -> None:
    tables = {name: table for name, table in run.tables.items() if name != "preferences"}
    inferred = score_cases(tables, model, run.settings, carried=run.carried).inferred
    scores = replace(run.scores, inferred=inferred)
    quarter, path = (
        assemble_quarter(tables, scores, run.settings, run.carried),
        f"inputs/{INFERRED}.csv",
    )
    expected, source = input_files(quarter, tables, [])[path], f"model {model.model_id} gives"
    require_rows(f"{run.address}/{path}", run.files[path], expected, source)


def require_past(storage: Storage, before: Sequence[RunEntry], run: StoredRun) -> None:
    """What the run took from earlier quarters is what the ledger then held."""
    manifest, settings, source = run.manifest, run.settings, "the earlier runs give"
    earlier = earlier_among(storage, before, manifest.quarter, settings.capacity)
    where = f"{run.address}/{MANIFEST}, earlier_runs"
    require_values(where, manifest.earlier_runs, earlier.runs, source=source)

    earlier = respelt(earlier, Locations(run.quarter.locations, settings.aliases))
    carried, cases = carried_into(run.tables, earlier, cumulative=False), set(run.quarter.cases)
    # A cumulative export's repeated cases are in no input, so it is enough that they were placed.
    carried = replace(carried, repeated=tuple(set(run.carried.repeated) & set(carried.placed)))
    record = csv_bytes(run.carried.record), csv_bytes(carried.record)
    require_rows(f"{run.address}/inputs/earlier.csv", *record, source)
    for fault, wrong in (
        ("already had a place", cases.intersection(carried.placed)),
        ("was deferred, and is left out", set(carried.returning) - cases),
    ):
        if wrong:
            raise ArchiveError(f"{run.address}/{ASSIGNMENTS}: case {min(wrong)} {fault}.")
