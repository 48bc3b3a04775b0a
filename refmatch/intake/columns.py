"""These functions find, add and sample the columns of a raw table, beyond its plain headers."""

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats
from refmatch.common.numbers import numbers
from refmatch.common.wording import nearest
from refmatch.domain.spelling import NOTHING, folded, header_key
from refmatch.intake.raw_table import RawTable, Texts
from refmatch.settings import SETTINGS_FILE

# This many cells show what a column holds, however long it is.
_SAMPLE = 500
# A column keeps its character despite a few slips and remarks.
NEARLY_ALL = 0.8


def position_of(raw: RawTable, header: str) -> int | None:
    """Find the one column with this header. A form's group may stand before it, as in a/b."""
    key, titles = header_key(header), list(enumerate(raw.header))
    found = [at for at, title in titles if header_key(title) == key] or [
        at for at, title in titles if header_key(title.rpartition("/")[2]) == key
    ]
    if len(found) > 1:
        problem, fix = "two columns have the same name or meaning", "Rename or remove one."
        raise raw.log.refusal(problem, fix, row=raw.header_row, column=raw.title(found[1]))
    return found[0] if found else None


def required_position(raw: RawTable, name: str, header: str) -> int:
    """Find the column that the settings give for `name`, or refuse the table."""
    if (at := position_of(raw, header)) is None:
        raise raw.log.refusal(
            f"the header that [columns.{raw.name}] gives for {name} is not in the file",
            f"Correct it in {SETTINGS_FILE}, or remove that line.",
            row=raw.header_row,
            value=header,
            suggestion=nearest(header, raw.header),
        )
    return at


def take_up(raw: RawTable, name: str) -> bool:
    """Use a column that only some files need, and say whether this file has it."""
    if name not in raw.used:
        header = raw.context.set_columns(raw.name).get(name)
        at = required_position(raw, name, header) if header else position_of(raw, name)
        if at is not None:
            raw.used[name] = at
    return name in raw.used


def add_column(raw: RawTable, name: str, cells: Texts, title: str | None = None) -> None:
    """Add a column that is worked out from others. Messages call it by its `title`."""
    raw.used[name] = len(raw.header)
    raw.header.append(title or name)
    raw.texts = np.column_stack([raw.texts, cells])


def sample(raw: RawTable, at: int, *, distinct: bool = False) -> list[str]:
    """Return cells from all along a column, leaving out those that say nothing.

    Among the `distinct` cells, a rare value counts as much as a common one.
    """
    filled = raw.texts[:, at][pd.notna(raw.texts[:, at])]
    filled = pd.unique(filled) if distinct else filled
    spread = filled[:: len(filled) // _SAMPLE + 1]
    return [cell for cell in spread if folded(cell) not in NOTHING]


def counts_in(raw: RawTable, at: int) -> Floats | None:
    """Return a column's whole numbers, with NaN elsewhere, if it holds little else."""
    cells = sample(raw, at)
    if not cells or sum(folded(cell).isdecimal() for cell in cells) < NEARLY_ALL * len(cells):
        return None
    values = numbers(pd.Series(raw.texts[:, at], dtype=object))
    whole = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
    return np.where(whole, values, np.nan) if whole.any() else None


def numbers_the_rows(values: Floats) -> bool:
    """Say whether a column counts up by one. In few rows any numbers might, so those start at 1."""
    return (len(values) > 3 or (len(values) > 1 and values[0] == 1)) and bool(
        (np.diff(values) == 1).all()
    )
