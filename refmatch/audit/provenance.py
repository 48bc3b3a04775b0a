"""These checks need a run's workspace: they are of its entry, its seed, its model and its past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from refmatch.archive.folders import MANIFEST, Files
from refmatch.archive.manifests import RunEntry
from refmatch.archive.registers import changes_from
from refmatch.archive.run_files import (
    COUNTED,
    EARLIER,
    INFERRED,
    LIFTED,
    PREVIOUS,
    TAKEN_UP,
    UNSCORED,
    input_path,
)
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.run_inputs import counted_table, input_files
from refmatch.archive.seeds import SeedSource, seed_key, seed_source, stored_seed
from refmatch.audit.comparing import require_rows, require_values
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.carryover import Carryover, Taken, carryover_into
from refmatch.domain.counting import count_earlier, count_later
from refmatch.domain.effects import RunEffect
from refmatch.domain.erased import is_stand_in
from refmatch.domain.families import without_labels
from refmatch.domain.quotas import Counted
from refmatch.domain.register import Register
from refmatch.domain.rounds import next_round
from refmatch.domain.spelling import Locations
from refmatch.errors import ArchiveError, InputError
from refmatch.intake.measures import measures_in
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.models.guards import why_unreadable
from refmatch.models.record import Fit, Model
from refmatch.placement.choices import with_inferred_choices
from refmatch.placement.scores import scorer_of, with_predicted_scores
from refmatch.storage import Storage

# Another processor may round a prediction the other way.
_MILLIONTHS_APART = 1


def require_entry(
    where: str, entry: RunEntry, register: Register, run: RunRecord, effect: RunEffect
) -> None:
    """Check the ledger's entry at `where` against its run, and against the entries before it."""
    shared = {"format_version", "quarter", "run_id", "reason", "model_id", "summary"}
    if run.manifest.rewritten and not run.manifest.seal:
        shared.remove("reason")  # an id is withheld from it, but stays in the ledger
    claimed, stored = (one.model_dump(include=shared) for one in (entry, run.manifest))
    claimed, stored = (one.pop("summary") | one for one in (claimed, stored))
    require_values(where, claimed, stored, source="the run's manifest has")

    claimed = {"version": entry.version, "is_amendment": entry.is_amendment}
    stored = {"version": run.manifest.version or entry.version, "is_amendment": effect.is_amendment}
    require_values(where, claimed, stored, source="the run's manifest has")

    claimed, found = {"version": entry.version}, {"version": register.next_version(entry.quarter)}
    # The words for the differences may change between releases, so only the counts are compared.
    for values, changes in ((claimed, entry.changes), (found, changes_from(register, effect))):
        values |= changes.model_dump(exclude={"differences"}) if changes else {}
    require_values(where, claimed, found, source="the entries before it give")


def require_erasure(entry: RunEntry, run: RunRecord) -> None:
    """Check that the ledger records a run's rewriting, and that it is of the published run."""
    rewritten = run.manifest.rewritten
    if not entry.rewritten_sha256:
        raise ArchiveError(f"{run.where()} says that it was rewritten, but no erasure did that.")
    if not rewritten or rewritten.published.sha256 != entry.manifest_sha256:
        raise ArchiveError(f"{run.where()} does not stem from the manifest that was published.")


def require_sequence(where: str, register: Register, effect: RunEffect) -> None:
    try:
        register.apply(effect)
    except InputError as refusal:
        cause = " ".join([refusal.headline, *refusal.details])
        raise ArchiveError(
            f"{where}: publishing would have refused {effect.name}. {cause}"
        ) from None


def require_seed(storage: Storage, run: RunRecord) -> SeedSource:
    """Check the run's seed against the one stored for its quarter, and say where it came from."""
    manifest = run.manifest
    key, record = seed_key(manifest.quarter), stored_seed(storage, manifest.quarter)
    if record is None:
        raise ArchiveError(f"{storage.address(key)} is missing. Restore it from a backup.")
    source = seed_source(record.drawn)
    claimed, stored = {"seed": manifest.seed}, {"seed": record.seed}
    if manifest.seed_drawn is not None:
        claimed["the seed's source"] = seed_source(manifest.seed_drawn)
        stored["the seed's source"] = source
    require_values(run.where(), claimed, stored, source=f"{key} has")
    return source


def require_scores(run: RunRecord, model: Model) -> None:
    _require_readable(run, model, model.record.fit)
    batch, source = run.batch, f"model {model.model_id} gives"
    expected = replace(batch.with_scores(pd.DataFrame()), unscored=frozenset())
    if scorer := scorer_of(batch, model, run.settings):
        expected, _ = with_predicted_scores(batch, scorer)
    unscored = (dict.fromkeys(sorted(one.unscored), "unscored") for one in (batch, expected))
    require_values(run.where(input_path(UNSCORED)), *unscored, source=source)
    apart = np.abs(expected.scores.astype(float) - batch.scores) > _MILLIONTHS_APART
    for row, column in np.argwhere(apart)[:1]:
        cells = (
            {batch.locations[column]: "" if score == INELIGIBLE else six_decimals(int(score))}
            for score in (batch.scores[row, column], expected.scores[row, column])
        )
        where = f"{run.where(input_path('scores'))}, row {row + 2} (case_id {batch.cases[row]})"
        require_values(where, *cells, source=source)


def require_inferred(run: RunRecord, model: Model) -> None:
    _require_readable(run, model, model.record.out_migration)
    if scorer := scorer_of(run.batch, model, run.settings):
        batch = with_inferred_choices(run.batch, scorer, run.settings.preferences.max_choices)
        path, source = input_path(INFERRED), f"model {model.model_id} gives"
        require_rows(run.where(path), run.files[path], input_files(batch, [])[path], source)


def _require_readable(run: RunRecord, model: Model, fit: Fit | None) -> None:
    """Fail in words that blame the installed library, and not the run's files."""
    if fit and (cause := why_unreadable(model, fit)):
        raise ArchiveError(f"{run.address} cannot be checked against its model here. {cause}")


def require_carryover(register: Register, run: RunRecord, effect: RunEffect) -> None:
    """Check that what the run took from earlier quarters is what the register then held."""
    carryover = carryover_into(
        effect.quarter,
        register,
        run.settings.capacity,
        effect.locations,
        # A cumulative export's repeated cases are in no input, so need only have been placed.
        arriving={*effect.places, *run.carryover.repeated},
        withdrawals=effect.withdrawals,
        cumulative=run.settings.arrivals.cumulative,
        links=run.links,
        amending=effect.is_amendment,
    )
    taken = (
        [row for row in one.taken if _still_matters(row, run)] for one in (run.carryover, carryover)
    )
    claimed, found = (csv_bytes(pd.DataFrame(rows, columns=list(Taken._fields))) for rows in taken)
    require_rows(run.where(input_path(EARLIER)), claimed, found, "the earlier runs give")
    if run.has_key or input_path("quotas") in run.files:
        _require_counts(register, run, carryover)
    for case, kind, name in run.lifts:
        terms = carryover.terms[case]
        had = frozenset(terms.bans or ()) if kind == "ban" else terms.family.needs
        if without_labels(frozenset([name]), had):
            raise ArchiveError(f"{run.where(LIFTED)}: case {case} had no such {kind} to lift.")


def _require_counts(register: Register, run: RunRecord, carryover: Carryover) -> None:
    """Check what the run says that the year's other quarters use of its quotas and its key."""
    measures, locations = measures_in(run.batch), Locations(run.locations, run.settings.aliases)
    earlier = run.carryover.counted, count_earlier(register, carryover, measures).counted
    counts = {input_path(COUNTED): earlier}
    if run.round:
        later = count_later(register, run.manifest.quarter, locations, measures)
        counts[MANIFEST] = run.round.counted, later.counted
    # An erased family's features are gone, so of a run that had one only the seats can be counted.
    erased = {one.name for one in register.runs if one.fingerprint.has_stand_ins}

    def is_known(one: Counted) -> bool:
        is_seats = one.counts in ("cases", run.settings.capacity.unit)
        return is_seats or (one.run not in erased and (one.counts in measures or not run.erased))

    for path, pair in counts.items():
        claimed, found = (csv_bytes(counted_table(filter(is_known, one))) for one in pair)
        require_rows(run.where(path), claimed, found, "the other quarters give")


def _still_matters(row: Taken, run: RunRecord) -> bool:
    """Say whether a row can be checked. A stand-in's wait is over, so only its place can."""
    if row.role == "linked" and run.erased:
        return False  # the link may have been an erased family's
    return not is_stand_in(row.case_id) or bool(row.location and row.role != "arrives_again")


def require_version_before(register: Register, run: RunRecord, expected: Files) -> None:
    """Check what a further version says of the one before it, and of any later quarters.

    `expected` is the copy that it should hold of that version's rows.
    """
    source = "the version before gives"
    require_rows(run.where(PREVIOUS), run.files[PREVIOUS], expected[PREVIOUS], source)
    if claimed := run.round:
        locations, unit = Locations(run.locations, run.settings.aliases), run.settings.capacity.unit
        found = next_round(register, run.manifest.quarter, locations, unit, allow_moves=False)
        source = "the later quarters give"
        require_values(run.where(TAKEN_UP), claimed.taken_up, found.taken_up, source=source)
        require_values(run.where(), claimed.seat_limits, found.seat_limits, source=source)
        overfull = ({"overfull": list(one.overfull)} for one in (claimed, found))
        require_values(run.where(), *overfull, source=source)
