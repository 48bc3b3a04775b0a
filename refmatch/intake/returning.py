"""A deferred family comes back on the terms that it had, with whatever the new tables add.

A blank takes nothing away. Only a 1 in `eligibility` lifts a ban, and only `lifted_needs` a need.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import pandas as pd

from refmatch.common.arrays import Mask
from refmatch.domain.batch import Batch
from refmatch.domain.carryover import Carryover
from refmatch.domain.families import Family, Lift, without_labels
from refmatch.domain.kinds import Kind
from refmatch.domain.schema import LIFTED_NEEDS, family_columns
from refmatch.domain.spelling import folded
from refmatch.intake.cases import labelled, labels, sizes_left_unsaid, typed
from refmatch.intake.table import Table, Tables, case_ids, location_columns


def without_placed(tables: Tables, carryover: Carryover) -> dict[str, Table]:
    """Take the placed cases out of a cumulative export.

    An override that would move one of them stays, so that the rules refuse it.
    """
    where = {case: carryover.standings[case].location for case in carryover.placed}
    kept = dict(tables)
    for name, table in tables.items():
        if name != "withdrawals" and table.has("case_id"):
            old = table.cells["case_id"].isin(where)
            if name == "overrides" and table.has("location"):
                old &= table.cells["case_id"].map(where) == table.cells["location"]
            kept[name] = table.only(~old.to_numpy())
    return kept


def without_cancelled(tables: Tables, cancelled: Collection[str]) -> dict[str, Table]:
    """Take the cancelled cases out of every table but the one that cancels them."""
    kept = dict(tables)
    for name, table in tables.items():
        if cancelled and name != "withdrawals" and table.has("case_id"):
            kept[name] = table.only(~table.cells["case_id"].isin(list(cancelled)).to_numpy())
    return kept


def with_returning(batch: Batch, tables: Tables, *, keep_choices: bool) -> Batch:
    """Give each returning family in a batch of the new tables what it brings with it."""
    families, lifts = list(batch.families), list[Lift]()
    lifted_needs = labelled(tables, "arrivals", LIFTED_NEEDS)
    carried = batch.carryover.terms
    unsized = sizes_left_unsaid(tables["arrivals"], carried) if "arrivals" in tables else ()
    services = {folded(name): name for offered in batch.services for name in offered}
    for case, terms in carried.items():
        old, row = terms.family, batch.row_of(case)
        kept = without_labels(old.needs, lifted_needs.get(case, frozenset()))
        lifts += [Lift(case, "need", need) for need in old.needs - kept]
        old = replace(
            old,
            size=old.size if batch.in_persons else None,
            needs=frozenset(services.get(folded(need), need) for need in kept),
            choices=tuple(name for name in old.choices if keep_choices and name in batch.locations),
        )
        new = families[row]
        families[row] = old.updated_by(replace(new, size=None) if case in unsized else new)
    banned = _banned(batch, tables)
    return replace(
        batch,
        families=tuple(families),
        banned=banned,
        members=_members(batch, families),
        lifts=tuple(sorted([*lifts, *_lifted_bans(batch, banned)])),
    )


def _banned(batch: Batch, tables: Tables) -> Mask | None:
    """Add each old ban on which the new table is silent, for lack of a row or a column."""
    carried = batch.carryover.terms
    if all(terms.bans is None for terms in carried.values()):
        return batch.banned
    banned, with_rows = ~batch.allowed, case_ids(tables, "eligibility")
    columns = set(location_columns(tables["eligibility"])) if with_rows else set()
    for case, terms in carried.items():
        holding = set(terms.bans or ()) - (columns if case in with_rows else set())
        banned[batch.row_of(case)] |= batch.locations.isin(holding)
    return banned


def _lifted_bans(batch: Batch, banned: Mask | None) -> Iterator[Lift]:
    for case, terms in batch.carryover.terms.items():
        if terms.bans and banned is not None:
            ended = batch.locations.isin(list(terms.bans)) & ~banned[batch.row_of(case)]
            yield from (Lift(case, "ban", name) for name in batch.locations[ended])


def _members(batch: Batch, families: list[Family]) -> pd.DataFrame | None:
    """Return rows of `arrivals` that say of every family just what the batch now holds.

    A run archives these, so that it can be replayed without the runs before it.
    """
    carried, given = batch.carryover.terms, batch.members
    if given is None:
        if not any(terms.members for terms in carried.values()):
            return None
        given = pd.DataFrame({"case_id": batch.cases.difference(list(carried))}, dtype=object)
    listed_again = set(given["case_id"]).intersection(carried)
    # An export may number its persons afresh each quarter, so the old numbers are not kept.
    recorded = [
        {column: cell for column, cell in member.items() if column != "person_id"}
        for case, terms in carried.items()
        if case not in listed_again
        for member in terms.members or [{"case_id": case}]
    ]
    rows = pd.concat([given, pd.DataFrame(recorded, dtype=object)], ignore_index=True)
    rows = rows.astype(object).where(rows.notna(), None)
    written = {"arrivals": Table("arrivals", "", 0, rows)}
    for column, kind in family_columns(in_persons=batch.in_persons).items():
        stated = typed(written, column, kind)
        for family in (family for family in families if family.case_id in carried):
            text = _as_text(getattr(family, column))
            if text != _as_text(stated.get(family.case_id)):
                # The earlier wording is kept, so that a quarter run again is the same run.
                earlier = [one.get(column) for one in carried[family.case_id].members]
                written_before = ";".join(filter(None, earlier))
                if kind is Kind.LABELS and text and _as_text(labels(written_before)) == text:
                    text = written_before
                if column not in rows:
                    rows[column] = None
                rows.loc[rows["case_id"] == family.case_id, column] = text
    return rows


def _as_text(value: object) -> str | None:
    if isinstance(value, frozenset):
        return ";".join(sorted(value)) or None
    return None if value is None else str(value)
