"""These functions write a placement's tables as CSV."""

import numpy as np
import pandas as pd

from refmatch.archive.run_files import ASSIGNMENTS, DECISIONS, LIFTED, SEATS
from refmatch.common.arrays import Ints
from refmatch.common.csv_files import csv_bytes
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.mechanism.instance import Decision
from refmatch.placement.placement import Placement
from refmatch.placement.seats import seats_taken


def result_files(placement: Placement) -> dict[str, bytes]:
    files = {
        ASSIGNMENTS: assignments_csv(placement),
        DECISIONS: _decisions_csv(placement),
        SEATS: _seats_csv(placement),
    }
    if lifts := placement.batch.lifts:
        files[LIFTED] = csv_bytes(pd.DataFrame(sorted(lifts)))
    return files


def assignments_csv(placement: Placement) -> bytes:
    batch = placement.batch
    turns = placement.turns
    table = {
        "case_id": batch.cases,
        "location": batch.names_of(placement.locations),
        "basis": np.select(list(placement.basis.values()), list(placement.basis), ""),
        "choice_rank": np.where(placement.ranks > 0, placement.ranks.astype(str), ""),
        "score": _decimals(placement.scores),
        "priority": np.where(turns > 0, turns.astype(str), ""),
    }
    return csv_bytes(pd.DataFrame(table))


def _seats_csv(placement: Placement) -> bytes:
    batch = placement.batch
    table = {
        "location": batch.locations,
        "capacity": batch.capacities,
        "used_earlier": batch.used_earlier,
        "offered": placement.offered,
        "used": seats_taken(batch, placement.locations),
    }
    return csv_bytes(pd.DataFrame(table))


def _decisions_csv(placement: Placement) -> bytes:
    batch, outcome = placement.batch, placement.outcome
    decisions, short_by = placement.by_row(outcome.decisions), placement.by_row(outcome.short_by)
    considered = cases, ranks = np.nonzero(decisions)
    words = np.array([decision.name.lower() for decision in sorted(Decision)], object)
    table = {
        "case_id": batch.cases[cases],
        "choice_rank": ranks + 1,
        "location": batch.names_of(batch.choices[considered]),
        "decision": words[decisions[considered]],
        "total_short_by": _decimals(np.where(short_by > 0, short_by, INELIGIBLE)[considered]),
    }
    return csv_bytes(pd.DataFrame(table))


def _decimals(millionths: Ints) -> list[str]:
    """Write each amount with six decimals, and INELIGIBLE as a blank."""
    return ["" if value == INELIGIBLE else six_decimals(value) for value in millionths.tolist()]
