"""This gives one error for a table that is transposed, or is not the table that its name says.

Such a table is left out, so that no rule repeats the cause for each of its rows or cells.
"""

from collections.abc import Iterator

import numpy as np

from refmatch.domain.schema import MATRICES
from refmatch.domain.spelling import id_likeness
from refmatch.intake.cases import ties
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding
from refmatch.intake.headers import Names
from refmatch.intake.raw_table import RawTable
from refmatch.intake.resemblance import Glance, is_number, table_held
from refmatch.intake.table import Table, Tables, case_ids, roster_among

# A file that has these columns is taken at its word.
_NEEDED = {
    "capacities": {"location", "capacity"},
    "quotas": {"location", "counts"},
    "arrivals": {"case_id"},
    "preferences": {"case_id"},
    "overrides": {"case_id", "location", "reason"},
    "withdrawals": {"case_id", "reason"},
    "profiles": {"location"},
    "history": {"case_id", "location"},
}
# With one header not yet named in the settings, the right table would look like these.
_ALIKE = {
    "preferences": MATRICES,
    "history": ("arrivals",),
    "overrides": ("arrivals",),
    "withdrawals": ("arrivals",),
}
# With fewer cases than this, an error for each says more than one for the table.
_FEWEST_CASES = 5
# With fewer cells than this, honest scores could all be 0 or 1, or all be ranks.
_FEWEST_CELLS = 20
_REPLACE = "Put the right table in this file."
_REPLACE_OR_NAME = (
    "Put the right table in this file, or give its headers under [columns.capacities] in the "
    'settings: location = "Your header" and capacity = "Your header".'
)
_TRANSPOSE = "Copy it, and paste it into a new sheet with Transpose."


def require_right_table(raw: RawTable, glance: Glance) -> None:
    """Raise TableError if the sheet is transposed, or holds some other table."""
    name, log, header, context = raw.name, raw.log, raw.header, raw.context
    names, held = Names(name, context), table_held(glance, context)
    if name in MATRICES:
        fits = any(map(names.location, header)) and not glance.down
        fits = fits or glance.across is not None or not context.locations.names
    else:
        ours = {names.ours(cell) for cell in header if cell}
        fits = _NEEDED[name] <= ours or (name == "capacities" and {"location", "share"} <= ours)
    if (held != "capacities" or name == held) and _is_transposed(name, names, header, glance):
        problem = "the table is transposed: its headers run down the first column"
        if name in MATRICES or (name == "preferences" and glance.down == [0]):
            problem = "the table is transposed: it has locations in rows and cases in columns"
        raise log.refusal(problem, _TRANSPOSE)
    if fits:
        return
    if held and held != name and held not in _ALIKE.get(name, ()):
        raise log.refusal(f"the file seems to hold {held}, and not {name}", _REPLACE)
    if name == "capacities" and "capacity" not in glance.names and _lists_cases(glance):
        raise log.refusal("the file seems to list cases, and not capacities", _REPLACE)
    if name == "capacities" and not names.recognised(header) and not context.set_columns(name):
        problem = "the columns location and capacity are missing, so this may be another table"
        raise log.refusal(problem, _REPLACE_OR_NAME, row=raw.header_row)
    if name in MATRICES and not any(map(names.location, header)) and _is_foreign(glance, context):
        problem = f"no column is a location, so the file does not seem to hold {name}"
        fix = "Give it a row for each case, and a column for each location in capacities."
        raise log.refusal(problem, fix, row=raw.header_row)


def is_wrong_table(finding: Finding) -> bool:
    return finding.fix in (_REPLACE, _REPLACE_OR_NAME, _TRANSPOSE)


def judge_values(table: Table) -> Iterator[Finding]:
    """Tell scores, eligibility and ranks apart, since all three have the same shape."""
    values = table.matrix.to_numpy()[:1000]  # enough to tell, in a table of any length
    given = values[np.isfinite(values)]
    flags = np.isin(given, (0, 1))
    if table.name == "eligibility" and (~flags).sum() > max(flags.sum(), 2):
        problem = "most cells are neither yes nor no, so the file seems to hold scores or ranks"
        yield Finding(table.file, problem, _REPLACE)
    if table.name != "scores" or len(given) < _FEWEST_CELLS or given.min() == given.max():
        return
    ordered = np.sort(values, axis=1)
    are_ranks = (np.isnan(ordered) | (ordered == np.arange(values.shape[1]) + 1)).all()
    if flags.all() or are_ranks:
        problem = "every score is 0 or 1, so the file may hold eligibility"
        if are_ranks:
            problem = "each row's scores run 1, 2, 3, so the file may hold ranks"
        fix = "Check that it holds scores, where more is better and only a blank is a ban."
        yield Finding(table.file, problem, fix, "warning")


def about_other_cases(tables: Tables, earlier: frozenset[str]) -> Iterator[tuple[str, Finding]]:
    """Find each table that shares no case with the others, as one from another quarter would."""
    roster = roster_among(tables)
    arriving = case_ids(tables, roster)
    if len(arriving - earlier - set(ties(tables))) < _FEWEST_CASES:
        return
    listed = {name: case_ids(tables, name) for name in ("scores", "preferences") if name != roster}
    strange = [
        name
        for name, cases in listed.items()
        if len(cases) >= _FEWEST_CASES
        and cases.isdisjoint(arriving | earlier)
        # Ids that only lost their zeros have a rule of their own, which names the cause.
        and set(map(id_likeness, cases)).isdisjoint(map(id_likeness, arriving))
    ]
    other = roster
    if len(strange) == 2 and not listed["scores"].isdisjoint(listed["preferences"]):
        strange, other = [roster], "scores or preferences"
    for name in strange:
        problem = f"none of the file's cases is in {other}"
        fix = "Check that the files are of the same quarter, and use the same ids."
        yield name, Finding(tables[name].file, problem, fix, value=min(case_ids(tables, name)))


def _is_transposed(name: str, names: Names, header: list[str], glance: Glance) -> bool:
    """Say whether the first column would make a far better header than any row does."""
    side = next(filter(None, glance.columns))
    if len(set(side)) < len(side):
        return False
    down, across = names.recognised(side), names.recognised(header)
    if name == "preferences" and glance.down == [0] and not glance.names - {"case_id", "location"}:
        return len(header) > 2
    if name in MATRICES:  # where locations are numbered, some ids will look like them
        return (
            down >= max(2, len(side) / 2)
            and across <= sum(map(bool, header)) / 2
            and down >= across - 1
        )
    return down >= 2 > across


def _lists_cases(glance: Glance) -> bool:
    """Say whether there are case ids, or the several columns of fractions that scores have."""
    fractions = [
        cells for cells in glance.columns if cells[1:] and all("0." in c[:2] for c in cells[1:])
    ]
    return "case_id" in glance.names or ("location" not in glance.names and len(fractions) > 1)


def _is_foreign(glance: Glance, context: Context) -> bool:
    """Say whether a table is more than a matrix whose locations are spelt another way."""
    columns = list(filter(None, glance.columns))[1:]
    numeric = [cells for cells in columns if any(map(is_number, cells[1:]))]
    flags = [cells for cells in columns if len(set(cells[1:])) <= 3 and cells not in numeric]
    expected = len(context.locations.names)
    return not expected / 2 <= len(numeric) + len(flags) <= 2 * expected or (
        len(numeric) + len(flags) < 0.75 * len(columns)
    )
