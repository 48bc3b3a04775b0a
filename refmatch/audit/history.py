"""This reads from the ledger what has happened to each family, over all versions and quarters."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from refmatch.archive.ledger import Ledger
from refmatch.archive.manifests import RunEntry
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import look_into_run
from refmatch.domain.assignments import Assignment
from refmatch.domain.spelling import Locations

Happening = Literal["placed", "deferred", "moved", "withdrawn", "dropped", "restored"]
# "released" stands for a family that an amendment could not leave where it was.
Cause = Literal["revision", "released", "override", "tie"]


@dataclass(frozen=True)
class Event:
    """An event is one change in a family's standing.

    A family is `dropped` if a revision no longer lists it, and `restored` if a revision takes back
    its withdrawal from an earlier quarter.
    """

    run: str
    published_at: datetime
    happening: Happening
    location: str | None = None  # where it is placed afterwards
    left: str | None = None  # the place that it had in the version before
    basis: str | None = None
    cause: Cause | None = None  # of a move
    reason: str | None = None  # given for this family's withdrawal or override

    @property
    def quarter(self) -> str:
        return self.run.partition("/")[0]


@dataclass
class _Version:
    """This is as much of a run as the next version is compared with."""

    rows: Mapping[str, Assignment] = field(default_factory=dict)
    withdrawals: Collection[str] = ()


def histories(ledger: Ledger[RunEntry], only: str | None = None) -> dict[str, list[Event]]:
    """Return the events of every case, or of one, by quarter and then by version."""
    found, versions = defaultdict[str, list[Event]](list), defaultdict[str, _Version](_Version)
    for entry in sorted(ledger.entries, key=lambda entry: (entry.quarter, entry.version)):
        run = look_into_run(ledger.storage, entry)
        with as_a_run(run):
            rows = {row.case_id: row for row in run.assignments if only in (None, row.case_id)}
            now = _Version(rows, {case for case in run.withdrawals if only in (None, case)})
            for case, event in _events(entry, run, versions[entry.quarter], now):
                found[case] += [event] if _is_news(event, found[case]) else []
        versions[entry.quarter] = now
    return dict(found)


def _is_news(event: Event, so_far: list[Event]) -> bool:
    """A row that withdraws a family once more changes nothing, and nor does its removal."""
    if event.happening == "restored":
        return any(one.happening == "withdrawn" and one.quarter == event.quarter for one in so_far)
    return not (so_far and event.happening == so_far[-1].happening == "withdrawn")


def _events(
    entry: RunEntry, run: RunRecord, before: _Version, now: _Version
) -> Iterator[tuple[str, Event]]:
    name, at = entry.name, entry.published_at
    for case in before.rows.keys() - now.rows.keys():
        reason = run.cancellations.get(case) or run.withdrawals.get(case)
        left = before.rows[case].location or None
        yield case, Event(name, at, "withdrawn" if reason else "dropped", left=left, reason=reason)
    for case in set(before.withdrawals).difference(now.withdrawals):
        yield case, Event(name, at, "restored")
    for case in set(now.withdrawals).difference(before.withdrawals):
        yield case, Event(name, at, "withdrawn", reason=run.withdrawals[case])
    changed = [row for case, row in now.rows.items() if row != before.rows.get(case)]
    if not changed:
        return
    renamed = Locations(run.locations, run.settings.aliases).respelt
    for row in changed:
        old = before.rows.get(row.case_id)
        if old and renamed(old.location) == row.location and not _has_come_back(row, before, now):
            continue
        reason = run.override_reasons.get(row.case_id) if row.basis == "override" else None
        happening: Happening = "placed" if row.location else "deferred"
        left, cause = (old.location or None) if old else None, None
        if left:
            happening, cause = "moved", _cause(entry, row)
        yield (
            row.case_id,
            Event(name, at, happening, row.location or None, left, row.basis, cause, reason),
        )


def _has_come_back(row: Assignment, before: _Version, now: _Version) -> bool:
    """Say whether this very version withdrew the family from an earlier quarter, yet lists it."""
    return row.case_id in now.withdrawals and row.case_id not in before.withdrawals


def _cause(entry: RunEntry, row: Assignment) -> Cause:
    if row.basis == "override":
        return "override"
    if row.basis == "tie":
        return "tie"
    return "released" if entry.is_amendment else "revision"
