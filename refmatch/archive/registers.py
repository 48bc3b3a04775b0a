"""This folds the register from the ledger, by reading the effect of each run in force."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from refmatch.archive.ledger import Ledger
from refmatch.archive.manifests import Changes, RunEntry
from refmatch.archive.records import digest
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import look_into_run
from refmatch.domain.effects import RunEffect
from refmatch.domain.erased import as_pinned, is_stand_in
from refmatch.domain.families import Terms
from refmatch.domain.register import Register
from refmatch.domain.spelling import Locations
from refmatch.domain.succession import require_later_quarters_unaffected
from refmatch.errors import InputError


def read_register(ledger: Ledger[RunEntry], known: Register | None = None) -> Register:
    """Return the register as the ledger now has it. A run that is `known` is not read again."""
    latest = {entry.quarter: entry for entry in ledger.entries}
    already_read = {run.manifest_sha256: run for run in known.runs} if known else {}
    in_force = {}
    for quarter, entry in latest.items():
        if entry.manifest_sha256 in already_read:
            in_force[quarter] = already_read[entry.manifest_sha256]
            continue
        run = look_into_run(ledger.storage, entry)
        with as_a_run(run):
            in_force[quarter] = effect_of(run, entry)
    return Register(in_force)


class _TermsOnDemand(Mapping[str, Terms]):
    """These are the terms of a run's waiting families, read when they are first asked for.

    They need the run's whole batch, and those of an old run seldom matter any more.
    """

    def __init__(self, run: RunRecord, cases: list[str]) -> None:
        self._run, self._cases = run, cases

    @cached_property
    def _terms(self) -> dict[str, Terms]:
        with as_a_run(self._run):
            return dict(self._run.batch.terms_of(self._cases))

    def __getitem__(self, case: str) -> Terms:
        return self._terms[case]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __len__(self) -> int:
        return len(self._cases)


def effect_of(run: RunRecord, entry: RunEntry | None = None) -> RunEffect:
    """Say what a run does. One that is published has its entry."""
    manifest, settings, amendment = run.manifest, run.settings, run.manifest.amendment
    returning = set(run.carryover.returning)
    waiting = [case for case, location in run.places.items() if not location or case in returning]
    waiting = [case for case in waiting if not is_stand_in(case)]
    return RunEffect(
        quarter=manifest.quarter,
        version=entry.version if entry else manifest.version or 0,
        format_version=manifest.format_version,
        manifest_sha256=entry.manifest_sha256 if entry else digest(manifest.to_bytes()),
        fingerprint=run.fingerprint,
        reason=manifest.reason,
        awaits_review=manifest.awaits_review,
        is_amendment=bool(amendment),
        refuses_moves=settings.revisions.moves == "refuse" and not amendment,
        unit=settings.capacity.unit,
        period=run.carryover.period,
        capacities=run.capacities,
        has_key=run.has_key,
        locations=Locations(run.locations, settings.aliases),
        assignments=list(map(as_pinned, run.assignments)),
        sizes=run.sizes,
        amounts=run.amounts,
        linked=run.carryover.linked,
        terms=_TermsOnDemand(run, waiting) if waiting else {},
        was_given_bans="eligibility" in run.tables_given,
        was_given_quotas="quotas" in run.tables_given,
        lifts=run.lifts,
        withdrawals=run.withdrawals,
        cancellations=run.cancellations,
        still_listed=run.still_listed,
        previous_sha256=manifest.previous_sha256,
        later_runs=amendment.later_runs if amendment else {},
        earlier_runs=manifest.earlier_runs,
        depends_on=tuple(manifest.depends_on),
        leaves_capacity_to=tuple(manifest.leaves_capacity_to),
    )


@dataclass(frozen=True)
class Outlook:
    """This says what would come of publishing a run, given its reason and its review."""

    effect: RunEffect
    changes: Changes | None
    is_repeat: bool  # then publishing would find it unchanged
    refusal: InputError | None


def outlook_of(register: Register, run: RunRecord, *, reopened: bool = False) -> Outlook:
    """`reopened` says that a planner has asked to choose g again, even if nothing has changed."""
    effect, refusal = effect_of(run), None
    is_repeat = register.repeats(effect)
    try:
        if not is_repeat:
            register.require_possible(effect)
        elif reopened and effect.awaits_review:
            require_later_quarters_unaffected(register, effect)
    except InputError as error:
        refusal = error
    return Outlook(effect, changes_from(register, effect), is_repeat, refusal)


def changes_from(register: Register, run: RunEffect) -> Changes | None:
    """Compare a run with its quarter's version in force, if there is one."""
    if (latest := register.in_force.get(run.quarter)) is None:
        return None
    moves = run.moves_from(latest)
    return Changes(
        differences=latest.fingerprint.differences(run.fingerprint),
        had_waited=len(moves.moved) - len(moves.displaced) if run.format_version > 1 else 0,
        **moves.counts,
    )
