"""Training takes a valid history to a model's predictors and its record."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from refmatch.archive.folders import Files
from refmatch.common.numbers import numbers
from refmatch.common.wording import counted
from refmatch.intake.table import Table
from refmatch.models import guards, trees
from refmatch.models.features import gaps
from refmatch.models.record import (
    CASES,
    FORMAT_WITH_RISKS,
    METHOD_NAMES,
    LocationRecord,
    ModelRecord,
)
from refmatch.models.sample import (
    FEWEST_FAMILIES,
    FEWEST_PERSONS,
    Sample,
    sample_of,
    usable_persons,
)
from refmatch.models.selection import Comparison, compare, fit_chosen
from refmatch.settings import ModelSettings


@dataclass(frozen=True)
class Trained:
    """This is a fitted model before it has a card and a name, with the evidence for that card."""

    record: ModelRecord
    files: Files
    sample: Sample
    comparison: Comparison
    rows: int  # of the history
    unknown: int  # persons left out for lack of an outcome


def train(history: Table, sha256: str, settings: ModelSettings) -> Trained:
    """Select and fit the models. `history` must have passed validation."""
    persons, unknown = usable_persons(history, settings)
    sample = sample_of(history, persons, settings)
    comparison = compare(sample, settings.outcome)
    predictor = fit_chosen(sample, comparison, settings.named_method, settings.outcome)
    files = {**predictor.files, CASES: guards.fingerprints(persons["case_id"])}
    warnings = list(gaps(persons, sample.features, history.file))
    if unknown:
        left_out = f"{counted(unknown, 'person')} with no outcome left out of training"
        warnings.insert(0, f"{history.file}: {left_out}.")
    warnings += _doubts(comparison, predictor.fit.errors[predictor.fit.method], settings)

    moving = None
    if leavers := out_migration_of(sample, persons):
        what = "out-migration"
        moving = fit_chosen(leavers, compare(leavers, what), settings.named_method, what, "moving/")
        files |= moving.files
    record = ModelRecord(
        format_version=FORMAT_WITH_RISKS if moving else 1,
        files={},
        outcome=settings.outcome,
        binary=sample.binary,
        features=[
            guards.with_shares(*pair) for pair in zip(sample.features, sample.inputs.T, strict=True)
        ],
        working_age=settings.working_age,
        age_filtered=history.has("age"),
        locations=[
            LocationRecord(name=name, persons=size)
            for name, size in zip(sample.location_names, sample.sizes, strict=True)
        ],
        fit=predictor.fit,
        out_migration=moving.fit if moving else None,
        arrivals=_span(sample),
        history_sha256=sha256,
        xgboost_version=trees.version(),
        warnings=warnings,
    )
    return Trained(record, files, sample, comparison, len(history.cells), unknown)


def out_migration_of(sample: Sample, persons: pd.DataFrame) -> Sample | None:
    """Return the sample about out-migration, or None if it is too small to learn from."""
    if "out_migrated" not in persons:
        return None
    known = sample.about_risk(numbers(persons["out_migrated"]))
    enough = len(known) >= FEWEST_PERSONS and len(set(known.families)) >= FEWEST_FAMILIES
    return known if enough and np.ptp(known.outcomes) else None


def _doubts(comparison: Comparison, error: float, settings: ModelSettings) -> list[str]:
    if error > 0.995 * comparison.error(comparison.baseline):
        return [
            "On held-out families the model predicts hardly better than the overall mean, if at "
            "all, so its scores are a poor guide to placement."
        ]
    if error > 1.01 * comparison.errors[comparison.best]:
        better = METHOD_NAMES[comparison.best]
        return [f"model.method is {settings.method}, but held-out families favour {better}."]
    return []


def _span(sample: Sample) -> tuple[date, date] | None:
    days = sample.days[~np.isnan(sample.days)]
    if not len(days):
        return None
    first, last = (date(1970, 1, 1) + timedelta(int(day)) for day in (days.min(), days.max()))
    return first, last
