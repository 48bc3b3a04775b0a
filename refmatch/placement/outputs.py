"""A placement's tables as CSV."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from refmatch.intake.table import Tables
from refmatch.mechanism.arithmetic import INELIGIBLE, Ints, six_decimals
from refmatch.mechanism.instance import Decision
from refmatch.placement.allocation import Placement
from refmatch.placement.quarter import Quarter


def csv_bytes(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n", float_format="%.6f").encode()


def assignments_csv(placement: Placement) -> bytes:
    quarter, outcome = placement.quarter, placement.outcome
    priority = np.argsort(placement.order)
    locations, ranks = outcome.locations[priority], outcome.ranks[priority]
    placed = placement.start.admitted[priority]
    scores = quarter.scores[np.arange(len(priority)), locations]
    table = {
        "case_id": quarter.cases,
        "location": _names(quarter, locations),
        "basis": np.select([ranks > 0, placed], ["choice", "outcome"], "deferred"),
        "choice_rank": np.where(ranks > 0, ranks.astype(str), ""),
        "score": _decimals(np.where(placed & quarter.in_mean, scores, INELIGIBLE)),
        "priority": priority + 1,
    }
    return csv_bytes(pd.DataFrame(table))


def decisions_csv(placement: Placement) -> bytes:
    quarter, outcome = placement.quarter, placement.outcome
    priority = np.argsort(placement.order)
    decisions, short_by = outcome.decisions[priority], outcome.short_by[priority]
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
        "preferences": by_case(_names(quarter, quarter.choices), ranks),
        "scores": by_case(_decimals(quarter.scores), locations),
    }
    if "eligibility" in tables:
        cleaned["eligibility"] = by_case(quarter.allowed.astype(np.int8), locations)
    if "arrivals" in tables:
        wanted = dict.fromkeys(["case_id", "person_id", *model_columns])
        used = [column for column in wanted if tables["arrivals"].has(column)]
        cleaned["arrivals"] = tables["arrivals"].cells[used].sort_values(used)
    if not quarter.in_mean.all():
        cleaned["unscored"] = pd.DataFrame({"case_id": quarter.cases[~quarter.in_mean]})
    return {f"inputs/{name}.csv": csv_bytes(table) for name, table in cleaned.items()}


def _names(quarter: Quarter, locations: Ints) -> NDArray[np.object_]:
    # NOWHERE is -1, which picks the blank at the end.
    return np.array([*quarter.locations, ""], dtype=object)[locations]


def _decimals(millionths: Ints) -> NDArray[np.object_]:
    """Six decimals, and a blank for INELIGIBLE."""
    distinct, positions = np.unique(millionths, return_inverse=True)
    texts = ["" if value == INELIGIBLE else six_decimals(value) for value in distinct.tolist()]
    return np.array(texts, dtype=object)[positions.reshape(millionths.shape)]
