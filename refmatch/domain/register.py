"""The register is the one account of where each family stands, folded from the published runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from refmatch.domain import succession
from refmatch.domain.effects import ONLY_ASSIGNMENTS, ONLY_EARLIER, RunEffect
from refmatch.domain.erased import ERASED, is_stand_in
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
    waiting_since: str | None = None  # the quarter that first deferred it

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

    def after(self, quarter: str) -> "Register":
        """Return the later quarters' runs. They alone give no true standings."""
        return Register({key: run for key, run in self.in_force.items() if key > quarter})

    @cached_property
    def standings(self) -> dict[str, Standing]:
        """Give the standing of every family that a run in force has named."""
        standings: dict[str, Standing] = {}
        for run in self.runs:
            for case, reason in run.withdrawals.items():
                if case in standings and standings[case].status != "withdrawn":
                    standings[case] = Standing("withdrawn", run.name, withdrawn_for=reason)
            for case, reason in run.cancellations.items():
                standings[case] = Standing("withdrawn", run.name, withdrawn_for=reason)
            for case in run.places:
                standings[case] = _standing_after(run, case, standings.get(case))
        for case, standing in standings.items():
            if standing.waiting_since:
                terms = self._terms_since(standing.waiting_since, case)
                standings[case] = standing._replace(terms=terms)
        return standings

    def _terms_since(self, quarter: str, case: str) -> Terms:
        """Follow a family's terms through each run of its present wait."""
        first, *later = (run for run in self.runs if run.quarter >= quarter and case in run.places)
        terms = first.terms[case]
        for run in later:
            terms = _carried_on(terms, run, case)
        return terms

    def next_version(self, quarter: str) -> int:
        return self.in_force[quarter].version + 1 if quarter in self.in_force else 1

    def taken_up(self, quarter: str) -> dict[str, str]:
        """Give each case that a quarter after this one has or withdrew, with the last such run."""
        return {
            case: run.name
            for run in self.after(quarter).runs
            for case in (*run.withdrawals, *run.cancellations, *run.places)
        }

    def passed_on(self, quarter: str) -> set[str]:
        """Give the waiting cases that went straight to a quarter after this published one.

        That happens when a quarter before it deferred them only after it was published.
        """
        own = self.in_force[quarter]
        later = self.taken_up(quarter).keys() - own.places.keys() - own.withdrawals.keys()
        standings = self.before(quarter).standings if later else {}
        return {case for case in later if case in standings and standings[case].terms}

    def repeats(self, run: RunEffect) -> bool:
        """Say whether the run would publish nothing new.

        Running a quarter again as it stands after an amendment or an erasure is no news either,
        unless a reason is given. Nor is amending one in which no row changes, and only the
        quarters before it have.
        """
        if (latest := self.in_force.get(run.quarter)) is None:
            return False
        differences = latest.fingerprint.differences(run.fingerprint)
        if run.is_amendment and differences == [ONLY_EARLIER]:
            return not latest.fingerprint.has_other_rows(run.fingerprint)
        is_rerun = (latest.is_amendment or latest.fingerprint.has_stand_ins) and not run.reason
        return not differences or (is_rerun and differences == [ONLY_ASSIGNMENTS])

    def apply(self, run: RunEffect) -> "Register":
        """Return the register with one more run, or raise InputError if that may not follow.

        This is the one statement of what a run may do after those before it. Publishing calls it
        to refuse a run, and `verify` to show that each published run would not have been refused.
        """
        if run.awaits_review:
            raise InputError("threshold.review is set, and nobody has confirmed this run's g.")
        self.require_possible(run)
        if latest := self.in_force.get(run.quarter):
            succession.require_reason(latest, run)
        return self.with_run(run)

    def require_possible(self, run: RunEffect) -> None:
        """Raise InputError unless the run could follow, once it has its reason and its review."""
        if any(other.format_version > run.format_version for other in self.runs):
            raise InputError("The run has an older format than one that was published before it.")
        succession.require_all_seen(self, run)
        if run.is_amendment:
            succession.require_sound_amendment(self, run)
        succession.require_families_kept(self, run)
        if not run.is_amendment:
            succession.require_later_quarters_unaffected(self, run)
        if latest := self.in_force.get(run.quarter):
            succession.require_moves_allowed(latest, run)

    def with_run(self, run: RunEffect) -> "Register":
        """Return the register with a run that is already published, without judging it."""
        return Register({**self.in_force, run.quarter: run})


def _standing_after(run: RunEffect, case: str, old: Standing | None) -> Standing:
    withdrawn_for = old.withdrawn_for if old else None
    if location := run.places[case]:
        return Standing("placed", run.name, location, run.sizes.get(case, 1), None, withdrawn_for)
    if is_stand_in(case):  # an erased family waits no longer
        return Standing("withdrawn", run.name, withdrawn_for=ERASED)
    since = (old.waiting_since if old else None) or run.quarter
    return Standing("deferred", run.name, "", 0, None, withdrawn_for, since)


def _carried_on(old: Terms, run: RunEffect, case: str) -> Terms:
    """Add to a run's terms what the family had before, and the run had no way to state.

    A ban on a location that the run did not list sleeps until a quarter lists it again. A run of
    format 1 did not wake it, so there it also outlasts a run that had no table to lift it with.
    """
    old, new, listed_now = old.respelt(run.locations), run.terms[case], run.locations.names
    # A newer run was refused unless each of its locations is known to be another place.
    others_now = listed_now if run.guards_terms else frozenset()
    asleep = {
        name: others | others_now
        for name, others in (old.bans or {}).items()
        if name not in listed_now or not (run.guards_terms or run.was_given_bans)
    }
    kept = without_labels(old.family.needs, run.lifted(case, "need") | new.family.needs)
    family = replace(new.family, needs=new.family.needs | kept)
    return replace(new, family=family, bans=asleep | dict(new.bans or {}) if asleep else new.bans)
