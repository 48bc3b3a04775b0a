"""These rules say what a run may do after those before it. `Register.apply` holds each run to them.

Each function raises InputError with the cause, and with what to do instead.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from refmatch.common.wording import counted, listed
from refmatch.domain.effects import RunEffect
from refmatch.domain.erased import is_stand_in
from refmatch.domain.families import Terms, without_labels
from refmatch.errors import Amend, InputError, OvertakenError

if TYPE_CHECKING:
    from refmatch.domain.register import Register, Standing

_HOW_TO_AMEND = (
    "list a cancelled family in withdrawals.csv, add a late one to the tables, or move one in "
    "overrides.csv"
)


def require_all_seen(register: "Register", run: RunEffect) -> None:
    """Require that the run knew of every run in force that bears on it."""
    expected, seen = register.before(run.quarter).manifest_hashes, dict(run.earlier_runs)
    if run.format_version > 1 and (latest := register.in_force.get(run.quarter)):
        expected[latest.name] = latest.manifest_sha256
    if run.previous_sha256:
        seen[f"{run.quarter}/v{run.version - 1}"] = run.previous_sha256
    if run.is_amendment:
        expected |= register.after(run.quarter).manifest_hashes
        seen |= run.later_runs
    if unseen := [name for name in expected if name not in seen]:
        raise OvertakenError(
            f"{listed(unseen)} was published while this run was under way, and {run.quarter} must "
            "take account of it. Nothing was published; run again."
        )
    if seen != expected:
        raise InputError("The run builds on an earlier run that the ledger does not have.")


def require_families_kept(register: "Register", run: RunEffect) -> None:
    """Require that the run gives no family a second place, and loses no family or its terms."""
    standings = dict(register.before(run.quarter).standings)
    for case in register.passed_on(run.quarter) if run.is_amendment else ():
        del standings[case]
    for fault, cases in (*_faults_of_families(standings, run), *_faults_of_version(register, run)):
        if cases:
            raise InputError(f"The run {fault}.", [listed(sorted(cases))])


def _faults_of_families(
    standings: Mapping[str, "Standing"], run: RunEffect
) -> Iterator[tuple[str, set[str]]]:
    """Yield each thing that a run may not do to a family, with the cases that it does it to."""
    staying = {case: one for case, one in standings.items() if case not in run.withdrawals}
    placed = {case for case, one in staying.items() if one.status == "placed"}
    waiting = {case: one.terms for case, one in staying.items() if one.terms}
    yield "withdraws a case that no earlier quarter has", run.withdrawals.keys() - standings.keys()
    yield "has a case that already had a place", placed & run.places.keys()
    yield "leaves out a case that was deferred", waiting.keys() - run.places.keys()
    yield "cancels a case but leaves its earlier place", placed & run.cancellations.keys()
    if run.guards_terms:
        yield (
            "drops a deferred case's ban or need without lifting it",
            {case for case, terms in waiting.items() if not _keeps(run, case, terms)},
        )


def _faults_of_version(register: "Register", run: RunEffect) -> Iterator[tuple[str, set[str]]]:
    """Yield each thing that a run may not do to the families of its quarter's version before."""
    latest = register.in_force.get(run.quarter)
    known = {*latest.places, *latest.cancellations} if latest else set()
    yield "cancels a case that its quarter never had", run.cancellations.keys() - known
    yield "has a case that it cancels", run.cancellations.keys() & run.places.keys()
    if latest and run.is_amendment:
        yield "loses a case", known - run.places.keys() - run.cancellations.keys()
        yield "undoes a withdrawal", latest.withdrawals.keys() - run.withdrawals.keys()


def _keeps(run: RunEffect, case: str, old: Terms) -> bool:
    if (new := run.terms.get(case)) is None:
        return False
    bans = run.locations.names.intersection(old.respelt(run.locations).bans or ())
    needs = without_labels(old.family.needs, run.lifted(case, "need") | new.family.needs)
    return not needs and bans <= run.lifted(case, "ban").union(new.bans or ())


def require_later_quarters_unaffected(register: "Register", run: RunEffect) -> None:
    """Require that no later quarter builds on a quarter that is run again, or run late."""
    standings = register.before(run.quarter).standings
    ended = {case for case in run.withdrawals if standings[case].status != "withdrawn"}
    for later in register.after(run.quarter).runs:
        shared = run.places.keys() & later.places.keys()
        if run.guards_terms:
            shared |= run.places.keys() & {*later.withdrawals, *later.cancellations}
            shared |= ended & later.places.keys()
        if run.quarter in later.depends_on or later.quarter in run.leaves_capacity_to:
            cause, details = "builds on its seats or its cases", []
        elif shared:
            verb = "has" if shared & later.places.keys() else "withdrew"
            cause = f"{verb} {counted(len(shared), 'case')} of it"
            details = [listed(sorted(shared))]
        else:
            continue
        quarter = run.quarter if run.quarter in register.in_force else register.runs[-1].quarter
        raise InputError(
            f"{run.quarter} can no longer change as a whole, because {later.name} {cause}. Amend "
            f"{quarter} instead: in inbox/{quarter}, {_HOW_TO_AMEND}.",
            details,
            Amend(quarter),
        )


def require_sound_amendment(register: "Register", run: RunEffect) -> None:
    """Require the published threshold, and no change to a family that a later quarter has."""
    if (latest := register.in_force.get(run.quarter)) is None:
        raise InputError(f"{run.quarter} is not published, so there is nothing to amend.")
    if {"threshold.g", "threshold.share_of_max", "threshold.rule"} & {
        *latest.fingerprint.changed_settings(run.fingerprint)
    }:
        raise InputError(f"An amendment must keep the threshold of {latest.name}.")
    _require_no_merger(latest, run)
    taken_up = register.taken_up(run.quarter)
    touched = {
        case
        for case, _, source, target in run.moves_from(latest).changes
        if source or target or not is_stand_in(case)
    }
    touched |= run.withdrawals.keys() - latest.withdrawals.keys()
    touched.update(_corrected_too_late(register, run, taken_up))
    if not (shared := sorted(touched & taken_up.keys())):
        return
    later = max(taken_up[case] for case in shared)
    quarter = later.partition("/")[0]
    raise InputError(
        f"This would change {counted(len(shared), 'case')} that a later quarter has since placed, "
        f"deferred or withdrawn. Undo that change in inbox/{run.quarter}. If it is still needed, "
        f"make it in inbox/{quarter}: {_HOW_TO_AMEND}.",
        [f"{case}: {register.standings[case].status} in {taken_up[case]}" for case in shared],
        Amend(quarter),
    )


def _require_no_merger(latest: RunEffect, run: RunEffect) -> None:
    """Require that no alias sends one location's families to another, as if it were a new name."""
    now = {old: run.locations.respelt(old) for old in sorted(latest.locations.names)}
    for old in sorted({at for case, at in latest.places.items() if at and case in run.places}):
        merged = [other for other, new in now.items() if new == now[old]]
        if now[old] != old and len(merged) > 1:
            raise InputError(
                f"{listed(merged)} are separate locations in {latest.name}, so an alias that makes "
                f"them one would move families. Take it out of [aliases], and list {old} with a "
                "capacity of 0 if it has closed. Then give overrides, or --allow-moves."
            )


def _corrected_too_late(
    register: "Register", run: RunEffect, taken_up: Mapping[str, str]
) -> Iterator[str]:
    """Yield each case whose corrected data a later quarter has already relied on.

    That quarter may have given away the seats of a family that it withdrew, or have placed a
    waiting one where its new size, ban or need does not allow.
    """
    latest = register.in_force[run.quarter]
    for case in taken_up.keys() & latest.places.keys() & run.places.keys():
        if is_stand_in(case):
            continue
        is_resized = latest.unit == run.unit and latest.sizes.get(case) != run.sizes.get(case)
        if latest.places[case] or run.places[case]:
            if is_resized and run.period.after:
                yield case
        elif register.standings[case].status != "withdrawn":
            old, new = latest.terms[case].respelt(run.locations), run.terms[case]
            listed_before = set(map(run.locations.respelt, latest.locations.names))
            bans = listed_before.intersection(new.bans or ()).difference(old.bans or ())
            if is_resized or bans or without_labels(new.family.needs, old.family.needs):
                yield case


def require_moves_allowed(latest: RunEffect, run: RunEffect) -> None:
    """Require that a revision moves no placed family, if the settings forbid that."""
    if run.refuses_moves and (displaced := run.moves_from(latest).displaced):
        raise InputError(
            f"Running {run.quarter} again would move {counted(len(displaced), 'case')} from the "
            f'place that {latest.name} published, and revisions.moves is "refuse". An amendment '
            "moves no other family.",
            [listed(sorted(displaced), most=20)],
            Amend(run.quarter),
        )


def require_reason(latest: RunEffect, run: RunEffect) -> None:
    """Require that a further version differs from the one before, and says why."""
    differences = latest.fingerprint.differences(run.fingerprint)
    # The difference may have lain in a family that has been erased since.
    if not (differences or latest.fingerprint.has_stand_ins or run.fingerprint.has_stand_ins):
        raise InputError(f"The run is the same as {latest.name}, so it is no new version.")
    if not (run.reason or "").strip():
        moved = len(run.moves_from(latest).moved)
        raise InputError(
            f"{latest.name} is already published, and this run differs from it in "
            f"{listed(differences)}; {counted(moved, 'case')} would move. To run the whole "
            f'lottery again as v{latest.version + 1}, say why with --reason "...". To leave each '
            "placed family where it is, amend the quarter.",
            advice=Amend(run.quarter),
        )
