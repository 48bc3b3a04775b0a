"""Inferred preferences: the paper's ranking by predicted out-migration, lowest first."""

import numpy as np
import pandas as pd

from refmatch.carryover.carried import Carried
from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.common.numbers import number
from refmatch.intake.cases import overrides, stated
from refmatch.intake.table import Table, Tables
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.eligibility import not_banned, served

INFERRED = "inferred_preferences"


def ranked_by_risk(risks: Floats, offered: Mask, cap: int) -> Ints:
    """Each row's offered columns, padded with NOWHERE. Equal risks go by column."""
    order = np.argsort(np.where(offered, risks.round(6), np.inf), axis=1, kind="stable")
    lists = np.where(np.take_along_axis(offered, order, axis=1), order, NOWHERE)
    return lists[:, : cap or None]


def inferred_table(
    tables: Tables, risks: pd.DataFrame, scores: pd.DataFrame, cap: int, carried: Carried
) -> Table:
    """Among each case's eligible, open locations. A case with no prediction gets no list."""
    risks = risks.drop(index=list(overrides(tables)), errors="ignore")
    cases, locations = risks.index.tolist(), risks.columns.tolist()
    capacities, used = stated(tables, "capacities", "capacity", key="location"), carried.seats_used
    offered = not_banned(tables, cases, locations) & served(tables, cases, locations)
    offered &= scores.loc[cases].notna().to_numpy()
    offered &= np.array([number(capacities[name]) > used[name] for name in locations])
    lists = ranked_by_risk(risks.to_numpy(np.float64), offered, cap)
    columns = [f"choice_{rank + 1}" for rank in range(lists.shape[1])]
    cells = pd.DataFrame(np.array([*locations, None], object)[lists], columns=columns, dtype=object)
    cells.insert(0, "case_id", pd.Series(cases, dtype=object))
    return Table("preferences", INFERRED, 0, cells)
