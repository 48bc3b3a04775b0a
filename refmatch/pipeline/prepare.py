"""These steps take a snapshot to a batch that is ready to place, with scores and choices."""

from dataclasses import dataclass, replace

from refmatch.domain.batch import Batch
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.steps import Step, directly
from refmatch.pipeline.validate import Validated, Validator, validate_quarter
from refmatch.placement.choices import with_capped_choices, with_inferred_choices
from refmatch.placement.safeguard.sources import Sources
from refmatch.placement.scores import model_warnings, scorer_of, with_predicted_scores
from refmatch.settings import LATEST


@dataclass(frozen=True)
class Prepared:
    batch: Batch
    valid: Validated
    sources: Sources  # for the last check


def prepare(snapshot: Snapshot, validator: Validator, step: Step = directly) -> Prepared:
    valid = step("Validate the tables", lambda: _validate(snapshot, validator))
    scored = step("Score the cases", lambda: _score(snapshot, valid))
    return step("Collect choices", lambda: _collect_choices(snapshot, scored))


def _validate(snapshot: Snapshot, validator: Validator) -> Prepared:
    valid, batch = validate_quarter(snapshot, validator)
    sources = Sources(
        valid.tables, batch.carryover, round=batch.round, cancelled=batch.cancellations
    )
    return Prepared(batch, valid, sources)


def _score(snapshot: Snapshot, prepared: Prepared) -> Prepared:
    batch, sources, tables = prepared.batch, prepared.sources, prepared.valid.tables
    asked, warnings = snapshot.settings.model, list(batch.warnings)
    if "scores" in tables and snapshot.model is None and asked.version != LATEST:
        warnings.append(
            f"{tables['scores'].file} is supplied, so model {asked.version} is not used."
        )
    if scorer := scorer_of(batch, snapshot.model, snapshot.settings):
        if snapshot.scoring_model:
            batch, predicted = with_predicted_scores(batch, scorer)
            sources = replace(sources, predicted=predicted, unscored=batch.unscored)
        warnings += model_warnings(batch, scorer, asked, snapshot.quarter, tables["arrivals"].file)
    return Prepared(replace(batch, warnings=tuple(warnings)), prepared.valid, sources)


def _collect_choices(snapshot: Snapshot, prepared: Prepared) -> Prepared:
    batch, cap = prepared.batch, snapshot.settings.preferences.max_choices
    if batch.inferred and (scorer := scorer_of(batch, snapshot.model, snapshot.settings)):
        batch = with_inferred_choices(batch, scorer, cap)
        lists = {family.case_id: family.choices for family in batch.families}
        return Prepared(batch, prepared.valid, replace(prepared.sources, inferred=lists))
    return replace(prepared, batch=with_capped_choices(batch, cap))
