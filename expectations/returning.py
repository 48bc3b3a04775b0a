"""These rules are for deferred families, which come back with their bans, needs and choices."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from expectations import rules
from expectations.known import Known
from expectations.suite import Suite
from refmatch.common.numbers import number
from refmatch.common.wording import nearest
from refmatch.domain.batch import Batch
from refmatch.domain.families import without_labels
from refmatch.domain.schema import LIFTED_NEEDS
from refmatch.intake import cases
from refmatch.intake.findings import Finding, alias_line
from refmatch.intake.inbox import file_of
from refmatch.intake.table import case_ids, has, location_columns
from refmatch.mechanism.instance import LARGEST_SIZE
from refmatch.pipeline.validate import Submission

_NONE = frozenset[str]()


def returning_suites(given: Submission) -> Iterator[Suite]:
    tables = given.tables
    if not (has(tables, "arrivals", "case_id") and has(tables, "arrivals", LIFTED_NEEDS)):
        return
    arrivals, needs = tables["arrivals"], cases.needs(tables)
    carried = {case: terms.family.needs for case, terms in given.carryover.terms.items()}
    rows = arrivals.cells[["case_id", LIFTED_NEEDS]].to_numpy()
    lifted = [(case, cases.labels(cell)) for case, cell in rows]

    both = [without_labels(words, needs.get(case, _NONE)) != words for case, words in lifted]
    problem, fix = "the need is both given and lifted", "Keep it in one of the two columns."
    yield rules.never(arrivals, "lifted_and_needed", LIFTED_NEEDS, both, problem, fix)

    idle = [bool(without_labels(words, carried.get(case, _NONE))) for case, words in lifted]
    problem = "the case brings no such need from an earlier quarter, so this lifts nothing"
    fix = "Spell the need as it was given then, or clear the cell."
    known = sorted(_NONE.union(*carried.values()))
    yield rules.never(arrivals, "lifted", LIFTED_NEEDS, idle, problem, fix, "warning", known)


def returning_findings(given: Submission, known: Known) -> Iterator[Finding]:
    """Find what the tables lack for a returning family, which has no row to point to."""
    tables, carried = given.tables, given.carryover.terms
    if has(tables, "scores", "case_id"):
        problem = "a case deferred in an earlier quarter comes back, but has no row here"
        fix = "Add its scores, or list it in withdrawals if it is not coming."
        for case in sorted(carried.keys() - case_ids(tables, "scores") - cases.ties(tables).keys()):
            yield Finding(tables["scores"].file, problem, fix, value=case)

    wanted = [feature.name for feature in given.model.features] if given.model else []
    wanted += [name for name in given.context.counted_columns if name != "needs"]
    if given.context.reads_sizes:
        wanted.append("size")
    for case in sorted(carried.keys() - case_ids(tables, "arrivals")):
        terms = carried[case]
        recorded = {column for member in terms.members for column in member}
        if given.settings.capacity.in_persons and terms.family.size is None:
            recorded.discard("size")  # only a model read a column of that name
        if lacking := next((name for name in wanted if name not in recorded), None):
            problem = (
                f"a case deferred in an earlier quarter comes back, with no {lacking} recorded"
            )
            yield Finding(file_of("arrivals"), problem, "Add its rows.", value=case)
    if known.locations is not None:
        yield from _bans_in_doubt(given, frozenset(known.locations))
    if given.context.reads_sizes and not given.settings.capacity.in_persons:
        yield from _sizes_in_doubt(given)


def _sizes_in_doubt(given: Submission) -> Iterator[Finding]:
    """Stop if a quota would count as one person a returning family that had more."""
    if not has(given.tables, "arrivals", "case_id"):
        return
    arrivals, larger = given.tables["arrivals"], {}
    for case, terms in given.carryover.terms.items():
        size = max((number(one.get("size") or "0") for one in terms.members), default=0)
        if 1 < size <= LARGEST_SIZE:
            larger[case] = replace(terms, family=replace(terms.family, size=int(size)))
    for case in sorted(cases.sizes_left_unsaid(arrivals, larger)):
        problem = "a deferred case had several persons, but now has one row and no size"
        fix = "Give it in a column size, or leave the case out, and it comes back as it was."
        yield Finding(arrivals.file, problem, fix, value=case)


def _bans_in_doubt(given: Submission, locations: frozenset[str]) -> Iterator[Finding]:
    """Stop if a banned location is gone and a new one has come, since it may be the same place."""
    tables, doubts = given.tables, defaultdict[str, set[str]](set)
    with_rows = case_ids(tables, "eligibility")
    columns = set(location_columns(tables["eligibility"])) if with_rows else set()
    for case, terms in given.carryover.terms.items():
        bans = terms.bans or {}
        unsaid = locations - bans.keys() - (columns if case in with_rows else set())
        for banned in bans.keys() - locations:
            doubts[banned] |= unsaid - bans[banned]
    for banned, new in sorted(doubts.items()):
        if new:
            like = nearest(banned, sorted(new), cutoff=0)
            yield Finding(
                tables["capacities"].file,
                "a location that a deferred case may not go to is gone, and a new one may be it",
                "If it has closed, list it with a capacity of 0. If it has another name now, put "
                "this line under [aliases] in the settings:",
                value=banned,
                suggestion=like,
                alias=alias_line(banned, like),
            )


def terms_findings(given: Submission, batch: Batch) -> Iterator[Finding]:
    """Say what a returning family has lost, kept against its new rows, or had lifted."""
    tables, lists = given.tables, cases.lists_of_choices(given.tables)
    files = {"preferences": file_of("preferences")} | {k: one.file for k, one in tables.items()}
    listed, needs = case_ids(tables, "arrivals"), cases.needs(tables)
    is_asked, locations = given.settings.preferences.source == "elicited", set(batch.locations)
    for case, terms in batch.carryover.terms.items():
        if is_asked and not lists.get(case) and not locations.issuperset(terms.family.choices):
            problem = (
                "a deferred case's recorded choice is no longer a known location, and is passed "
                "over"
            )
            file, fix = files["preferences"], "Give it new choices."
            yield Finding(file, problem, fix, "warning", value=case)
        kept = batch.families[batch.row_of(case)].needs - needs.get(case, _NONE)
        if kept and case in listed and has(tables, "arrivals", "needs"):
            problem = "a deferred case keeps an earlier need that its new rows leave out"
            fix = f"If it has ended, name it in a column {LIFTED_NEEDS}."
            yield Finding(files["arrivals"], problem, fix, "warning", value=case)
    if batch.in_persons and "arrivals" in tables:
        for case in sorted(cases.sizes_left_unsaid(tables["arrivals"], batch.carryover.terms)):
            if batch.families[batch.row_of(case)].size != 1:
                problem = "a deferred case now has one row and no size, so keeps its earlier size"
                fix = "If that has changed, give the new one in a column size."
                yield Finding(files["arrivals"], problem, fix, "warning", value=case)
    for case, kind, name in batch.lifts:
        file = files["eligibility" if kind == "ban" else "arrivals"]
        yield Finding(
            file, f"a deferred case's {kind} is lifted", "", "note", value=f"{case}: {name}"
        )
