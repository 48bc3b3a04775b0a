"""These functions write a placement's tables as CSV."""

from typing import Any

import numpy as np
import pandas as pd

from refmatch.archive.run_files import ASSIGNMENTS, DECISIONS, FLOORS, LIFTED, LIMITS, SEATS
from refmatch.common.arrays import Ints
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.domain.quotas import amount_text
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.mechanism.instance import Decision
from refmatch.placement.limits.uses import floor_uses, uses_of
from refmatch.placement.placement import Placement
from refmatch.placement.safeguard.sources import Claims
from refmatch.placement.seats import seats_taken


def result_files(placement: Placement) -> dict[str, bytes]:
    files = {
        ASSIGNMENTS: assignments_csv(placement),
        DECISIONS: _decisions_csv(placement),
        SEATS: _seats_csv(placement),
    }
    if lifts := placement.batch.lifts:
        files[LIFTED] = csv_bytes(pd.DataFrame(sorted(lifts)))
    return files | _limits_files(placement)


def claims_of(placement: Placement) -> Claims:
    """Return what the last check must take from the search, since no table can show it."""
    seats = placement.start.instance.capacities.tolist()
    return Claims(
        placement.totals.best_total,
        dict(zip(placement.batch.locations, seats, strict=True)),
        {(one.kind, one.counts, one.location): one for one in uses_of(placement)},
        frozenset(floor.group for floor in placement.bounds.dropped),
    )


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
        "capacity": placement.capacities,
        "used_earlier": batch.used_earlier,
        "offered": placement.offered,
        "used": seats_taken(batch, placement.locations),
    }
    return csv_bytes(pd.DataFrame(table))


def _limits_files(placement: Placement) -> dict[str, bytes]:
    """Leave out a small group unless a quota names it, since its name may point to one family."""
    amounts = ("minimum", "maximum", "least", "most", "elsewhere", "used")
    limits = [
        {"kind": use.kind, "counts": use.counts, "location": use.location}
        | {
            name: "" if (one := getattr(use, name)) is None else amount_text(one)
            for name in amounts
        }
        for use in uses_of(placement)
        if use.kind != "balance" or use.families >= SMALLEST_GROUP
    ]
    floors = [
        {
            "group": group,
            "cases": cases,
            "floor": six_decimals(floor, cases),
            "mean": six_decimals(total, cases),
        }
        for group, cases, floor, total in floor_uses(placement)
        if cases >= SMALLEST_GROUP
    ]
    tables: dict[str, list[Any]] = {LIMITS: limits, FLOORS: floors}
    return {path: csv_bytes(pd.DataFrame(rows)) for path, rows in tables.items() if rows}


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
