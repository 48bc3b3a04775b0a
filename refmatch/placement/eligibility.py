"""Where each case may go. A blank score forbids a pair too."""

import numpy as np
import pandas as pd

from refmatch.common.arrays import Mask
from refmatch.common.numbers import numbers
from refmatch.intake.cases import needs, services
from refmatch.intake.table import Table, Tables, location_columns


def by_location(table: Table) -> pd.DataFrame:
    """The numbers of scores or eligibility, labelled by case and location."""
    cells = table.cells.set_index("case_id")[location_columns(table)]
    return pd.DataFrame(numbers(cells), cells.index, cells.columns)


def not_banned(tables: Tables, cases: list[str], locations: list[str]) -> Mask:
    """By the eligibility table, which allows whatever it does not list."""
    if "eligibility" not in tables:
        return np.ones((len(cases), len(locations)), bool)
    listed = by_location(tables["eligibility"]) == 1
    return listed.reindex(index=cases, columns=locations, fill_value=True).to_numpy(bool)


def served(tables: Tables, cases: list[str], locations: list[str]) -> Mask:
    """Whether all of the case's needs are among the location's services."""
    wanted, offered = needs(tables), services(tables)
    places = {
        kind: [kind <= offered.get(location, frozenset()) for location in locations]
        for kind in set(wanted.values())
    }
    mask = np.ones((len(cases), len(locations)), bool)
    for row, case in enumerate(cases):
        if case in wanted:
            mask[row] = places[wanted[case]]
    return mask
