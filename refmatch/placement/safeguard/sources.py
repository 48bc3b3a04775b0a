"""This is what the last check goes by, and how it looks things up there by name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats, Mask
from refmatch.domain.carryover import Carryover
from refmatch.domain.families import without_labels
from refmatch.domain.links import Party, links_of, parties_of
from refmatch.domain.rounds import Round
from refmatch.domain.schema import LIFTED_NEEDS
from refmatch.intake import cases
from refmatch.intake.table import Tables
from refmatch.placement.limits.uses import Use
from refmatch.placement.safeguard.rounds import Row, stays


@dataclass(frozen=True)
class Sources:
    """This is all that the last check goes by. Each part is labelled by name."""

    tables: Tables
    carryover: Carryover
    predicted: pd.DataFrame | None = None  # a model's scores, if none were supplied
    unscored: frozenset[str] = frozenset()
    inferred: Mapping[str, tuple[str, ...]] | None = None  # a model's lists
    round: Round | None = None  # of an amendment
    cancelled: Collection[str] = ()


@dataclass(frozen=True)
class Claims:
    """This is what the check must take from the search, since no table can show it."""

    best_total: int
    seats: Mapping[str, int] = field(default_factory=dict)  # that the lottery had, by location
    # How far each bound had to give, by its kind, what it counts and its location.
    bounds: Mapping[tuple[str, str, str], Use] = field(default_factory=dict)
    floors_dropped: frozenset[str] = frozenset()


def new_rows(rows: list[Row], sources: Sources) -> list[Row]:
    """Return the rows that this run decided, which in an amendment are only a few."""
    return [row for row in rows if not (sources.round and stays(row, sources.round))]


def sizes_in(sources: Sources) -> dict[str, int]:
    arrivals, terms = sources.tables["arrivals"], sources.carryover.terms
    given = cases.sizes_of(arrivals)
    recorded = {case: one.family.size for case, one in terms.items() if one.family.size}
    unsaid = cases.sizes_left_unsaid(arrivals, terms)
    return recorded | {case: size for case, size in given.items() if case not in unsaid}


def scores_of(placed: list[Row], sources: Sources) -> Floats:
    if not placed:
        return np.empty(0)
    scores = sources.tables["scores"].by_case() if sources.predicted is None else sources.predicted
    return looked_up(scores, placed, absent=np.nan)


def looked_up(table: pd.DataFrame, placed: list[Row], absent: float) -> Floats:
    """Return the table's number for each row's case and location."""
    rows = table.index.get_indexer(pd.Index([row["case_id"] for row in placed]))
    columns = table.columns.get_indexer(pd.Index([row["location"] for row in placed]))
    found, values = (rows >= 0) & (columns >= 0), np.full(len(placed), absent, np.float64)
    values[found] = table.to_numpy(np.float64)[rows[found], columns[found]]
    return values


def parties_in(rows: list[Row], sources: Sources) -> list[Party]:
    carryover = sources.carryover
    links = links_of(terms.family for terms in carryover.terms.values())
    present = {row["case_id"] for row in rows}.union(carryover.linked)
    gone = sources.round.taken_up if sources.round else ()
    return parties_of(links | cases.links(sources.tables), present.difference(gone))


def decided_in(rows: list[Row], sources: Sources) -> dict[str, dict[str, str]]:
    """Return where ties and overrides send families, by basis, with those who must follow them."""
    ties, overrides = cases.ties(sources.tables), cases.overrides(sources.tables)
    earlier = {
        case: sources.carryover.standings[case].location for case in sources.carryover.linked
    }
    given = sources.round
    staying = {
        r["case_id"]: r["location"] for r in rows if given and r["location"] and stays(r, given)
    }
    decided = {"tie": dict(ties), "override": dict(overrides)}
    for party in parties_in(rows, sources):
        others = [
            case for case in party if not (case in ties or case in overrides or case in earlier)
        ]
        for basis, anchors in (("tie", ties | earlier), ("override", overrides), ("tie", staying)):
            if places := [anchors[case] for case in party if case in anchors]:
                decided[basis] |= {case: places[0] for case in others if case not in anchors}
                break
    return decided


def barred(pairs: list[Row], sources: Sources) -> tuple[Mask, Mask]:
    """Mark each pair that a ban or a blank score forbids, and each that a need does."""
    tables, carried = sources.tables, sources.carryover.terms
    flags = np.full(len(pairs), -1.0)  # -1 where the table says nothing
    if "eligibility" in tables:
        flags = looked_up(tables["eligibility"].by_case(), pairs, absent=-1)
    offered, needs = cases.services(tables), cases.needs(tables)
    lifted, none = cases.labelled(tables, "arrivals", LIFTED_NEEDS), frozenset[str]()
    banned = ~np.isin(flags, (1, -1)) | np.isnan(scores_of(pairs, sources))
    unmet = np.zeros(len(pairs), bool)
    for at, row in enumerate(pairs):
        case, location = row["case_id"], row["location"]
        services = offered.get(location, none)
        unmet[at] = bool(needs.get(case, none) - services)
        if terms := carried.get(case):
            banned[at] |= flags[at] == -1 and location in (terms.bans or ())
            unmet[at] |= bool(without_labels(terms.family.needs, services | lifted.get(case, none)))
    return banned, unmet
