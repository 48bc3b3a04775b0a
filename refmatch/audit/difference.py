"""`refmatch diff`: what differs between two runs' inputs, and whom it moved."""

from collections import defaultdict
from dataclasses import dataclass

from refmatch.archive.changes import Moves, changed_inputs, changed_settings, moves_between
from refmatch.archive.runs import ASSIGNMENTS
from refmatch.audit.stored import StoredRun, as_a_run


@dataclass(frozen=True)
class TableChange:
    """Rows go by their first cell: a case, or a location."""

    file: str
    added: list[str]
    removed: list[str]
    changed: dict[str, list[str]]  # the columns


@dataclass(frozen=True)
class Difference:
    inputs: list[TableChange]
    settings: dict[str, tuple[object, object]]
    moves: Moves


def difference(before: StoredRun, after: StoredRun) -> Difference:
    paths = changed_inputs(before.manifest, after.manifest)
    for run in (before, after):
        with as_a_run(run):
            _ = run.settings, run.tables, run.rows(ASSIGNMENTS)
    return Difference(
        inputs=[_table_change(path, before, after) for path in paths],
        settings=changed_settings(before.manifest, after.manifest),
        moves=moves_between(before.rows(ASSIGNMENTS), after.rows(ASSIGNMENTS)),
    )


def _table_change(path: str, before: StoredRun, after: StoredRun) -> TableChange:
    old, new = (_columns_by_key(run.rows(path)) for run in (before, after))
    changed = {
        key: [name for name in old[key] | new[key] if old[key].get(name) != new[key].get(name)]
        for key in sorted(old.keys() & new.keys())
        if old[key] != new[key]
    }
    added, removed = sorted(new.keys() - old.keys()), sorted(old.keys() - new.keys())
    return TableChange(path.removeprefix("inputs/"), added, removed, changed)


def _columns_by_key(rows: list[dict[str, str]]) -> dict[str, dict[str, list[str]]]:
    """A column that is blank for a key is as good as absent."""
    found: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        for name, cell in row.items():
            found[next(iter(row.values()))][name].append(cell)
    return {
        key: {name: cells for name, cells in columns.items() if any(cells)}
        for key, columns in found.items()
    }
