"""A placement's tables as CSV."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from refmatch.archive.runs import ASSIGNMENTS, DECISIONS, SEATS
from refmatch.common.arrays import Ints
from refmatch.common.csv_files import csv_bytes
from refmatch.intake.cases import CASE_COLUMNS, DECISION_COLUMNS, needs, services
from refmatch.intake.table import Tables
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.mechanism.instance import Decision
from refmatch.placement.inferred import INFERRED
from refmatch.placement.placement import Placement
from refmatch.placement.quarter import Quarter
from refmatch.placement.seats import seats_taken


def result_files(placement: Placement) -> dict[str, bytes]:
    return {
        ASSIGNMENTS: assignments_csv(placement),
        DECISIONS: decisions_csv(placement),
        SEATS: seats_csv(placement),
    }


def assignments_csv(placement: Placement) -> bytes:
    quarter = placement.quarter
    priority = placement.by_row(np.arange(len(placement.order)) + 1)
    table = {
        "case_id": quarter.cases,
        "location": _names(quarter, placement.locations),
        "basis": np.select(list(placement.basis.values()), list(placement.basis), ""),
        "choice_rank": np.where(placement.ranks > 0, placement.ranks.astype(str), ""),
        "score": _decimals(placement.scores),
        "priority": np.where(priority > 0, priority.astype(str), ""),
    }
    return csv_bytes(pd.DataFrame(table))


def seats_csv(placement: Placement) -> bytes:
    quarter = placement.quarter
    table = {
        "location": quarter.locations,
        "capacity": quarter.capacities,
        "used_earlier": quarter.used_earlier,
        "offered": placement.offered,
        "used": seats_taken(quarter, placement.locations),
    }
    return csv_bytes(pd.DataFrame(table))


def decisions_csv(placement: Placement) -> bytes:
    quarter, outcome = placement.quarter, placement.outcome
    decisions, short_by = placement.by_row(outcome.decisions), placement.by_row(outcome.short_by)
    considered = cases, ranks = np.nonzero(decisions)
    table = {
        "case_id": quarter.cases[cases],
        "choice_rank": ranks + 1,
        "location": _names(quarter, quarter.choices[considered]),
        "decision": [Decision(code).name.lower() for code in decisions[considered]],
        "total_short_by": _decimals(np.where(short_by > 0, short_by, INELIGIBLE)[considered]),
    }
    return csv_bytes(pd.DataFrame(table))


def input_files(quarter: Quarter, tables: Tables, model_columns: Sequence[str]) -> dict[str, bytes]:
    """Exactly what the run used, sorted, in the layout of the inbox. No unused column is kept."""

    def by_case(cells: NDArray[np.generic], columns: Sequence[str]) -> pd.DataFrame:
        return pd.DataFrame(cells, quarter.cases, list(columns)).reset_index(names="case_id")

    locations = quarter.locations.tolist()
    ranks = [f"choice_{rank + 1}" for rank in range(quarter.choices.shape[1])]
    cleaned = {
        "capacities": pd.DataFrame({"location": locations, "capacity": quarter.capacities}),
        INFERRED if quarter.inferred else "preferences": by_case(
            _names(quarter, quarter.choices), ranks
        ),
        "scores": by_case(_decimals(quarter.scores), locations),
    }
    if "eligibility" in tables:
        cleaned["eligibility"] = by_case(quarter.allowed.astype(np.int8), locations)
    if "arrivals" in tables:
        arrivals = tables["arrivals"]
        wanted = ["case_id", "person_id", *model_columns]
        wanted += [] if quarter.sizes is None else ["size"]
        wanted += [name for name in CASE_COLUMNS if arrivals.has(name) and arrivals.distinct(name)]
        used = [column for column in dict.fromkeys(wanted) if arrivals.has(column)]
        cleaned["arrivals"] = arrivals.cells[used].sort_values(used)
    if needs(tables):
        offered = services(tables)
        cleaned["capacities"]["services"] = [
            ";".join(sorted(offered.get(name, ()))) for name in locations
        ]
    for name, used in DECISION_COLUMNS.items():
        if name in tables and len(tables[name].cells):
            cleaned[name] = tables[name].cells[used].sort_values(used)
    if not quarter.scored.all():
        cleaned["unscored"] = pd.DataFrame({"case_id": quarter.cases[~quarter.scored]})
    if len(earlier := quarter.carried.record):
        cleaned["earlier"] = earlier
    return {f"inputs/{name}.csv": csv_bytes(table) for name, table in cleaned.items()}


def _names(quarter: Quarter, locations: Ints) -> NDArray[np.object_]:
    # NOWHERE is -1, which picks the blank at the end.
    return np.array([*quarter.locations, ""], dtype=object)[locations]


def _decimals(millionths: Ints) -> NDArray[np.object_]:
    """Six decimals, and a blank for INELIGIBLE."""
    distinct, positions = np.unique(millionths, return_inverse=True)
    texts = ["" if value == INELIGIBLE else six_decimals(value) for value in distinct.tolist()]
    return np.array(texts, dtype=object)[positions.reshape(millionths.shape)]
