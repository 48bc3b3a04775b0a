"""This is the last check of links, quotas, the key and floors.

Like the rest of that check, it goes by names and by the agency's own tables, and counts afresh.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from refmatch.domain.families import without_labels
from refmatch.domain.quotas import Counts
from refmatch.domain.schema import LIFTED_NEEDS
from refmatch.intake import cases
from refmatch.intake.measures import cases_in, grouped
from refmatch.intake.quotas import has_key
from refmatch.intake.table import has
from refmatch.mechanism.arithmetic import MILLION
from refmatch.placement.safeguard.rounds import Row
from refmatch.placement.safeguard.sources import (
    Claims,
    Sources,
    barred,
    new_rows,
    parties_in,
    scores_of,
    sizes_in,
)
from refmatch.settings import Settings


class _Bound(NamedTuple):
    kind: str
    counts: str
    location: str
    minimum: Fraction | int
    maximum: Fraction | float


def faults_of_limits(
    rows: list[Row], sources: Sources, settings: Settings, claims: Claims
) -> Iterator[str]:
    places = {case: sources.carryover.standings[case].location for case in sources.carryover.linked}
    places |= {row["case_id"]: row["location"] for row in rows}
    if any(len({places[case] for case in party}) > 1 for party in parties_in(rows, sources)):
        yield "linked cases are apart"
    placed = [row for row in rows if row["location"]]
    if "quotas" in sources.tables or has_key(sources.tables):
        yield from dict.fromkeys(_faults_of_bounds(placed, sources, settings, claims))
    if column := settings.threshold.floors:
        yield from _faults_of_floors(placed, sources, column, claims)


def _faults_of_bounds(
    placed: list[Row], sources: Sources, settings: Settings, claims: Claims
) -> Iterator[str]:
    """A bound may give only for a cause, and only as far as the search said that it must."""
    tally = _Tally(placed, sources, settings)
    may_lower = settings.capacity.shortfall == "defer" or sources.round is not None
    for kind, counts, location, minimum, maximum in [*_quotas(sources), *tally.key_bounds()]:
        used, added = (one[location] for one in tally.of(counts))
        if (claim := claims.bounds.get((kind, counts, location))) is not None:
            if kind != "quota" or may_lower:
                minimum = min(minimum, Fraction(claim.least, MILLION))
            if kind != "quota" or not added:
                maximum = max(maximum, Fraction(claim.most or 0, MILLION))
        name = "a quota" if kind == "quota" else "the key"
        if used < minimum:
            yield f"a location is under a minimum of {name}"
        if used > maximum:
            yield f"a location is over a maximum of {name}"


def _quotas(sources: Sources) -> Iterator[_Bound]:
    before, after = map(len, sources.carryover.period)
    table = sources.tables.get("quotas")
    for row in table.cells.to_dict("records") if table else ():
        minimum = _amount(row.get("minimum")) * (before + 1) / (before + 1 + after)
        maximum = math.inf if row.get("maximum") in (None, "NA") else _amount(row["maximum"])
        yield _Bound("quota", row["counts"], row["location"], minimum, maximum)


class _Tally:
    """This counts what each location has in the period so far."""

    def __init__(self, placed: list[Row], sources: Sources, settings: Settings) -> None:
        self._placed, self._sources, self._capacity = placed, sources, settings.capacity
        self._new = {row["case_id"] for row in new_rows(placed, sources)}
        self._counted: dict[str, tuple[Counter[str], Counter[str]]] = {}

    def of(self, counts: str) -> tuple[Mapping[str, int | Fraction], Mapping[str, int | Fraction]]:
        """Return the use by location, and the part of it that this run has added."""
        if counts not in self._counted:
            sources, used, added = self._sources, Counter[str](), Counter[str]()
            for one in (
                *sources.carryover.counted,
                *(sources.round.counted if sources.round else ()),
            ):
                used.update({one.location: Fraction(one.amount, MILLION) * (one.counts == counts)})
            amounts = self._amounts(Counts.of(counts))
            for row in self._placed:
                amount = amounts.get(row["case_id"], 0)
                used.update({row["location"]: amount})
                added.update({row["location"]: amount * (row["case_id"] in self._new)})
            self._counted[counts] = used, added
        return self._counted[counts]

    def key_bounds(self) -> Iterator[_Bound]:
        if not has_key(self._sources.tables):
            return
        shares = cases.stated(self._sources.tables, "capacities", "share", key="location")
        whole, tolerance = sum(map(Fraction, shares.values())), Fraction(self._capacity.tolerance)
        measures: dict[str, str] = {self._capacity.unit: "key"}
        for column in self._capacity.balance:
            measures |= {f"{column}={name}": "balance" for name in _groups(self._sources, column)}
        for counts, kind in measures.items():
            arrived = sum(self.of(counts)[0].values())
            for location, share in shares.items():
                due = arrived * Fraction(share) / whole
                ends = math.floor(due - due * tolerance), math.ceil(due + due * tolerance)
                yield _Bound(kind, counts, location, *ends)

    def _amounts(self, counts: Counts) -> Mapping[str, int | Fraction]:
        sources, ones = self._sources, {row["case_id"]: 1 for row in self._placed}
        if counts == Counts("cases"):
            return ones
        if counts.group is not None:
            seats = sizes_in(sources) if self._capacity.in_persons else ones
            members = cases_in(_groups(sources, counts.column), counts.group)
            return {case: seats.get(case, 0) for case in members}
        if counts.is_unit:
            recorded = {case: int(cell) for case, cell in _cells(sources, "size")}
            return recorded | (sizes_in(sources) if "arrivals" in sources.tables else {})
        sums = defaultdict[str, Fraction](Fraction)
        for case, cell in _cells(sources, counts.column):
            sums[case] += _amount(cell)
        return sums


def _faults_of_floors(
    placed: list[Row], sources: Sources, column: str, claims: Claims
) -> Iterator[str]:
    outside = ("tie", "override") if sources.round else ("tie",)
    rows = [row for row in new_rows(placed, sources) if row["basis"] not in outside]
    rows = [row for row in rows if row["case_id"] not in sources.unscored]
    pairs = [{"case_id": row["case_id"], "location": at} for row in rows for at in claims.seats]
    shape = len(rows), len(claims.seats)
    is_open = ~np.logical_or(*barred(pairs, sources)).reshape(shape)
    seats = (is_open * np.array(list(claims.seats.values()), np.int64)).astype(object)
    scores = np.rint(np.nan_to_num(scores_of(pairs, sources)) * MILLION).astype(np.int64)
    weighted = (seats * scores.reshape(shape).astype(object)).sum(axis=1)
    own = np.rint(scores_of(rows, sources) * MILLION)
    gains = {
        row["case_id"]: int(score) - total // weight
        for row, score, total, weight in zip(rows, own, weighted, seats.sum(axis=1), strict=True)
        if weight
    }
    excused = claims.floors_dropped if sources.round else ()
    for name, members in _groups(sources, column).items():
        if name not in excused and sum(gains.get(case, 0) for case in members) < 0:
            yield "a group is below its floor"
            return


def _cells(sources: Sources, column: str) -> Iterator[tuple[str, str]]:
    """Yield each person's filled cell. A returning family with no new rows has its old ones."""
    tables, listed = sources.tables, set[str]()
    if "arrivals" in tables:
        listed = set(tables["arrivals"].cells["case_id"])
    if has(tables, "arrivals", column):
        yield from tables["arrivals"].cells[["case_id", column]].dropna().to_numpy().tolist()
    for case, terms in sources.carryover.terms.items():
        if case not in listed:
            yield from ((case, cell) for one in terms.members if (cell := one.get(column)))


def _groups(sources: Sources, column: str) -> dict[str, frozenset[str]]:
    if column != "needs":
        return grouped(_cells(sources, column))
    needs = cases.needs(sources.tables)
    lifted = cases.labelled(sources.tables, "arrivals", LIFTED_NEEDS)
    for case, terms in sources.carryover.terms.items():
        kept = without_labels(terms.family.needs, lifted.get(case, frozenset()))
        needs[case] = kept.union(needs.get(case, ()))
    return grouped((case, need) for case in needs for need in needs[case])


def _amount(cell: str | None) -> Fraction:
    return Fraction(0) if cell in (None, "NA") else round(Fraction(cell or 0), 6)
