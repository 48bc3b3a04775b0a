"""The register is the one account of where each family stands, folded from the published runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from refmatch.common.wording import counted, listed
from refmatch.domain.effects import RunEffect, moves_between
from refmatch.domain.families import Terms, without_labels
from refmatch.errors import InputError

Status = Literal["placed", "deferred", "withdrawn"]


class Standing(NamedTuple):
    """A standing says what last happened to one family."""

    status: Status
    run: str  # that gave the family this status
    location: str = ""
    seats: int = 0
    terms: Terms | None = None  # what a deferred family carries
    withdrawn_for: str | None = None  # the reason of its latest withdrawal, even if it came back

    @property
    def quarter(self) -> str:
        return self.run.partition("/")[0]


@dataclass(frozen=True)
class Register:
    in_force: Mapping[str, RunEffect] = field(default_factory=dict)  # each quarter's latest run

    @property
    def runs(self) -> list[RunEffect]:
        """List the runs in force in the order of their quarters, not of their publication."""
        return [self.in_force[quarter] for quarter in sorted(self.in_force)]

    @property
    def manifest_hashes(self) -> dict[str, str]:
        return {run.name: run.manifest_sha256 for run in self.runs}

    def before(self, quarter: str) -> "Register":
        """Return the register that a run of this quarter starts from."""
        return Register({key: run for key, run in self.in_force.items() if key < quarter})

    @cached_property
    def standings(self) -> dict[str, Standing]:
        """Give the standing of every family that a run in force has named."""
        standings: dict[str, Standing] = {}
        for run in self.runs:
            for case, reason in run.withdrawals.items():
                if case in standings and standings[case].status != "withdrawn":
                    standings[case] = Standing("withdrawn", run.name, withdrawn_for=reason)
            for case in run.places:
                standings[case] = _standing_after(run, case, standings.get(case))
        return standings

    def next_version(self, quarter: str) -> int:
        return self.in_force[quarter].version + 1 if quarter in self.in_force else 1

    def apply(self, run: RunEffect) -> "Register":
        """Return the register with one more run, or raise InputError if that may not follow.

        This is the one statement of what a run may do after those before it. Publishing calls it
        to refuse a run, and `verify` to show that each published run would not have been refused.
        """
        if run.awaits_review:
            raise InputError("threshold.review is set, and nobody has confirmed this run's g.")
        if any(other.format_version > run.format_version for other in self.runs):
            raise InputError("The run has an older format than one that was published before it.")
        earlier = self.before(run.quarter)
        _require_all_seen(earlier, run)
        for fault, cases in _faults_of_families(earlier.standings, run):
            if cases:
                raise InputError(f"The run {fault}.", [listed(sorted(cases))])
        self._require_later_quarters_unaffected(run)
        self._require_reason(run)
        return self.with_run(run)

    def with_run(self, run: RunEffect) -> "Register":
        """Return the register with a run that is already published, without judging it."""
        return Register({**self.in_force, run.quarter: run})

    def _require_later_quarters_unaffected(self, run: RunEffect) -> None:
        for later in (other for other in self.runs if other.quarter > run.quarter):
            shared = run.places.keys() & later.places.keys()
            if run.guards_terms:
                shared |= run.places.keys() & later.withdrawals.keys()
                shared |= _ended_by(run, self.before(run.quarter)) & later.places.keys()
            if run.quarter in later.depends_on or later.quarter in run.leaves_capacity_to:
                cause, details = "builds on its seats or its cases", []
            elif shared:
                verb = "withdrew" if shared <= later.withdrawals.keys() else "has"
                cause = f"{verb} {counted(len(shared), 'case')} of it"
                details = [listed(sorted(shared))]
            else:
                continue
            raise InputError(
                f"{run.quarter} can no longer change, because {later.name} {cause}. Make the "
                f"correction in {self.runs[-1].quarter} or the next quarter: list a case in "
                "withdrawals.csv to take back its place, and among the arrivals to place it, with "
                "an override if the location is decided.",
                details,
            )

    def _require_reason(self, run: RunEffect) -> None:
        if (latest := self.in_force.get(run.quarter)) is None:
            return
        differences = latest.fingerprint.differences(run.fingerprint)
        if not differences:
            raise InputError(f"The run is the same as {latest.name}, so it is no new version.")
        if not (run.reason or "").strip():
            moved = len(moves_between(latest.places, run.places).moved)
            raise InputError(
                f"{latest.name} is already published, and this run differs from it in "
                f"{listed(differences)}; {counted(moved, 'case')} would move. "
                f'To publish v{latest.version + 1}, say why with --reason "...".'
            )


def _standing_after(run: RunEffect, case: str, old: Standing | None) -> Standing:
    withdrawn_for = old.withdrawn_for if old else None
    if location := run.places[case]:
        return Standing("placed", run.name, location, run.sizes.get(case, 1), None, withdrawn_for)
    terms = _carried_on(old.terms, run, case) if old and old.terms else run.terms[case]
    return Standing("deferred", run.name, terms=terms, withdrawn_for=withdrawn_for)


def _carried_on(old: Terms, run: RunEffect, case: str) -> Terms:
    """Add to a run's terms what the family had before, and the run had no way to state.

    A ban on a location that the run did not list sleeps until a quarter lists it again.
    """
    old, new, listed_now = old.respelt(run.locations), run.terms[case], run.locations.names
    # A newer run was refused unless each of its locations is known to be another place.
    others_now = listed_now if run.guards_terms else frozenset()
    asleep = {
        name: others | others_now
        for name, others in (old.bans or {}).items()
        if name not in listed_now
    }
    kept = without_labels(old.family.needs, run.lifted(case, "need") | new.family.needs)
    family = replace(new.family, needs=new.family.needs | kept)
    return replace(new, family=family, bans=asleep | dict(new.bans or {}) if asleep else new.bans)


def _ended_by(run: RunEffect, earlier: Register) -> set[str]:
    """Return the cases whose place or wait the run's withdrawals really end."""
    return {case for case in run.withdrawals if earlier.standings[case].status != "withdrawn"}


def _require_all_seen(earlier: Register, run: RunEffect) -> None:
    expected = earlier.manifest_hashes
    if unseen := [name for name in expected if name not in run.earlier_runs]:
        raise InputError(
            f"{listed(unseen)} was published while this run was under way, and {run.quarter} must "
            "take account of it. Nothing was published; run again."
        )
    if run.earlier_runs != expected:
        raise InputError("The run builds on an earlier run that the ledger does not have.")


def _faults_of_families(
    standings: Mapping[str, Standing], run: RunEffect
) -> Iterator[tuple[str, set[str]]]:
    """Yield each thing that a run may not do to a family, with the cases that it does it to."""
    staying = {case: one for case, one in standings.items() if case not in run.withdrawals}
    placed = {case for case, one in staying.items() if one.status == "placed"}
    waiting = {case: one.terms for case, one in staying.items() if one.terms}
    yield "withdraws a case that no earlier quarter has", run.withdrawals.keys() - standings.keys()
    yield "has a case that already had a place", placed & run.places.keys()
    yield "leaves out a case that was deferred", waiting.keys() - run.places.keys()
    if run.guards_terms:
        yield (
            "drops a deferred case's ban or need without lifting it",
            {case for case, terms in waiting.items() if not _keeps(run, case, terms)},
        )


def _keeps(run: RunEffect, case: str, old: Terms) -> bool:
    if (new := run.terms.get(case)) is None:
        return False
    bans = run.locations.names.intersection(old.respelt(run.locations).bans or ())
    needs = without_labels(old.family.needs, run.lifted(case, "need") | new.family.needs)
    return not needs and bans <= run.lifted(case, "ban").union(new.bans or ())
