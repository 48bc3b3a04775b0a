"""`refmatch diff` says what differs between two runs' inputs, and whom it moved."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice

from refmatch.archive.run_files import COUNTED, INPUTS, SIZES, input_path
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.domain.assignments import Moves, moves_between
from refmatch.domain.erased import is_stand_in
from refmatch.domain.spelling import Locations

# In these tables, it takes more than a row's first cell to say what the row is about.
_KEY_CELLS = {input_path("quotas"): 2, input_path(COUNTED): 3}


@dataclass(frozen=True)
class TableChange:
    """This says how one input differs. Rows go by their case, location or quota."""

    file: str
    added: list[str]
    removed: list[str]
    changed: dict[str, list[str]]  # the columns


@dataclass(frozen=True)
class Difference:
    inputs: list[TableChange]
    settings: dict[str, tuple[object, object]]
    moves: Moves


def difference(before: RunRecord, after: RunRecord) -> Difference:
    for run in (before, after):
        with as_a_run(run):
            _ = run.fingerprint, run.tables, run.places
    old, new = before.fingerprint, after.fingerprint
    paths = [INPUTS + file for file in old.changed_inputs(new)]
    paths += [SIZES] if old.has_other_sizes(new) else []
    renamed = Locations(after.locations, after.settings.aliases).respelt
    places = {case: renamed(location) for case, location in before.places.items()}
    return Difference(
        inputs=[_table_change(path, before, after) for path in paths],
        settings=old.changed_settings(new),
        moves=moves_between(places, after.places),
    )


def _table_change(path: str, before: RunRecord, after: RunRecord) -> TableChange:
    keys = _KEY_CELLS.get(path, 1)
    old, new = (_columns_by_key(run.rows(path), keys) for run in (before, after))
    changed = {
        key: [name for name in old[key] | new[key] if old[key].get(name) != new[key].get(name)]
        for key in sorted(old.keys() & new.keys())
        if old[key] != new[key]
    }
    added, removed = sorted(new.keys() - old.keys()), sorted(old.keys() - new.keys())
    return TableChange(path.removeprefix(INPUTS), added, removed, changed)


def _columns_by_key(rows: list[dict[str, str]], keys: int) -> dict[str, dict[str, list[str]]]:
    """Group each key's cells by column. A column that is blank for a key counts as absent."""
    found: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        key = " / ".join(islice(row.values(), keys))
        for name, cell in row.items():
            found[key][name].append(cell)
    return {
        key: {name: cells for name, cells in columns.items() if any(cells)}
        for key, columns in found.items()
        if not is_stand_in(key)
    }
