"""These rules match the case ids of a quarter's tables, and report each mismatch only once."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from expectations import rules
from expectations.known import Known, values
from expectations.suite import Rule, Suite, flagged
from refmatch.domain.spelling import Lookalikes
from refmatch.intake.cases import ties
from refmatch.intake.table import Table, Tables

# With fewer rows than this, each unmatched id may be a slip of its own.
_MANY_ROWS = 4


@dataclass(frozen=True)
class Mismatch:
    """This says how one table's ids differ from those of the arriving cases."""

    strangers: frozenset[str]  # in the table, but not arriving
    absent: frozenset[str]  # arriving, but not in the table
    is_total: bool  # no id matches, so the cause lies in the whole column
    shared_with: tuple[str, ...] = ()  # the tables that have altered the same ids

    @property
    def also(self) -> str:
        """Give the sentence that names those tables, to end a fix with."""
        names = " and ".join(self.shared_with)
        return f" The same ids differ in {names}." if names else ""


def mismatches(tables: Tables, known: Known) -> dict[str, Mismatch]:
    """Compare each table of cases with the one that says which cases arrive."""
    found: dict[str, Mismatch] = {}
    if known.cases is None:
        return found
    arriving = frozenset(known.cases)
    for name in ("scores", "preferences", "eligibility"):
        if name != known.roster and (ids := values(tables, name, "case_id")) is not None:
            is_total = len(ids) >= _MANY_ROWS and known.any_to_score and arriving.isdisjoint(ids)
            found[name] = Mismatch(frozenset(ids) - arriving, arriving.difference(ids), is_total)
    # On its own, eligibility may rightly list only the bans of other quarters' cases.
    if [name for name, one in found.items() if one.is_total] == ["eligibility"]:
        bans = found["eligibility"]
        is_altered = bool(_twins(bans.strangers, bans.absent))
        found["eligibility"] = replace(bans, is_total=is_altered)
    return _each_reported_once(found, frozenset([*ties(tables), *known.returning]))


def _each_reported_once(found: dict[str, Mismatch], exempt: frozenset[str]) -> dict[str, Mismatch]:
    """Leave many ids that several tables have altered alike to the first of those tables."""
    partial = [name for name, one in found.items() if not one.is_total]
    for first, later in combinations(partial, 2):
        one, other = found[first], found[later]
        same = _twins(one.strangers & other.strangers, one.absent - exempt)
        if len(same) >= _MANY_ROWS:
            meant = _twins(other.absent, frozenset(same))
            found[first] = replace(one, shared_with=(*one.shared_with, later))
            found[later] = replace(
                other, strangers=other.strangers - same, absent=other.absent - meant
            )
    return found


def total_mismatch_suites(
    tables: Tables, known: Known, found: dict[str, Mismatch]
) -> Iterator[Suite]:
    """Give one error if a table shares no id with the arriving cases, or several tables do not."""
    names = [name for name, one in found.items() if one.is_total]
    if not names:
        return
    if len(names) == 1:
        table, others, theirs = tables[names[0]], known.roster, found[names[0]].absent
    else:
        table, others, theirs = tables[known.roster], " or ".join(names), found[names[0]].strangers
    if not table.distinct("case_id"):
        table, others, theirs = tables[names[0]], known.roster, frozenset()
    problem = f"none of the case ids is in {others}, starting with this one"
    fix = (
        "Check that the files are of one quarter, and write the ids alike, with any leading zeros."
    )
    filled = table.cells["case_id"].notna().to_numpy()
    first = np.arange(len(filled)) == filled.argmax()
    rule = Rule(rules.among("case_id", [False]), problem, fix, suggest=_twin_among(theirs))
    yield Suite(flagged(table, "ids", "case_id", first), [rule])


def absent_rules(tables: Tables, known: Known, found: dict[str, Mismatch]) -> Iterator[Rule]:
    """Check the arriving cases. A tied one needs no row, and a deferred one has its own rule."""
    exempt = {*ties(tables), *known.returning}
    if (scores := found.get("scores")) and not scores.is_total:
        problem = "the case has no row in scores"
        fix = f"Add a row of scores for it, or correct the id.{scores.also}"
        unscored = rules.outside("case_id", list(scores.absent - exempt))
        yield Rule(unscored, problem, fix, suggest=_twin_among(scores.strangers))
    if (bans := found.get("eligibility")) and not bans.is_total:
        problem = "the case has no row in eligibility, so it may go anywhere"
        unlisted = bans.absent - exempt - _twins(bans.absent, bans.strangers)
        fix = "Add one if it may not."
        yield Rule(rules.outside("case_id", list(unlisted)), problem, fix, "warning")


def stranger_rules(
    table: Table, tables: Tables, known: Known, found: dict[str, Mismatch]
) -> Iterator[Rule]:
    """Check the rows of scores, eligibility or preferences whose case is not arriving."""
    if not (own := found.get(table.name)) or own.is_total:
        return
    suggest = _twin_among(own.absent)
    if table.name == "preferences":
        problem = f"there are choices from a case that is not in {known.roster}"
        fix = f"Correct the id, or remove the row.{own.also}"
        yield Rule(rules.outside("case_id", list(own.strangers)), problem, fix, suggest=suggest)
        return
    if table.name == "eligibility":
        altered = _twins(own.strangers, own.absent)
        problem = "the id is nearly that of an arriving case, whose bans would be lost"
        fix = f"Write it exactly as in {known.roster}, with any leading zeros."
        yield Rule(rules.outside("case_id", list(altered)), problem, fix, suggest=suggest)
    else:  # the error for the case without scores names these
        altered = _twins(own.strangers, own.absent.difference(ties(tables), known.returning))
    problem = f"the row is not used, because its case is not in {known.roster}"
    fix = "Correct the id, or add the case there if it is arriving."
    yield Rule(rules.outside("case_id", list(own.strangers - altered)), problem, fix, "warning")


def _twins(ids: frozenset[str], others: frozenset[str]) -> set[str]:
    """Return those of `ids` that a spreadsheet could have made from one of the others."""
    lookalikes = Lookalikes(others if ids else ())
    return {case for case in ids if lookalikes.of(case)}


def _twin_among(ids: Iterable[str]) -> Callable[[str], str | None]:
    """Return a function that suggests an id. It costs nothing until a rule fails."""
    lookalikes = cache(lambda: Lookalikes(ids))
    return lambda case: max(lookalikes().of(case), default=None)
