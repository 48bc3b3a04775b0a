"""This folds the register from the ledger, by reading the effect of each run in force."""

from refmatch.archive.ledger import Ledger
from refmatch.archive.manifests import Changes, RunEntry
from refmatch.archive.records import digest
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import look_into_run
from refmatch.domain.effects import RunEffect, moves_between
from refmatch.domain.register import Register
from refmatch.domain.spelling import Locations


def read_register(ledger: Ledger[RunEntry], before: str | None = None) -> Register:
    """Return the register of every quarter, or only of those before one."""
    latest = {entry.quarter: entry for entry in ledger.entries}
    in_force = {}
    for quarter, entry in latest.items():
        if before is None or quarter < before:
            run = look_into_run(ledger.storage, entry)
            with as_a_run(run):
                in_force[quarter] = effect_of(run, entry.version, entry.manifest_sha256)
    return Register(in_force)


def effect_of(run: RunRecord, version: int, manifest_sha256: str | None = None) -> RunEffect:
    """Say what a run does as that version of its quarter. A stored run has its manifest's hash."""
    manifest, settings = run.manifest, run.settings
    returning = set(run.carryover.returning)
    waiting = [case for case, location in run.places.items() if not location or case in returning]
    return RunEffect(
        quarter=manifest.quarter,
        version=version,
        format_version=manifest.format_version,
        manifest_sha256=manifest_sha256 or digest(manifest.to_bytes()),
        fingerprint=run.fingerprint,
        reason=manifest.reason,
        awaits_review=manifest.awaits_review,
        unit=settings.capacity.unit,
        locations=Locations(run.locations, settings.aliases),
        places=run.places,
        sizes=run.sizes,
        terms=dict(run.batch.terms_of(waiting)) if waiting else {},
        lifts=run.lifts,
        withdrawals=run.withdrawals,
        earlier_runs=manifest.earlier_runs,
        depends_on=tuple(manifest.depends_on),
        leaves_capacity_to=tuple(manifest.leaves_capacity_to),
    )


def changes_from(register: Register, run: RunEffect) -> Changes | None:
    """Compare a run with its quarter's version in force, if there is one."""
    if (latest := register.in_force.get(run.quarter)) is None:
        return None
    moves = moves_between(latest.places, run.places)
    return Changes(differences=latest.fingerprint.differences(run.fingerprint), **moves.counts)
