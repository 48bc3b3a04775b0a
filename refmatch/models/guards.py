"""These are the signs that a model does not suit the quarter, or the installation, that uses it."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
import pandas as pd

from refmatch.archive.records import digest
from refmatch.common.arrays import Floats
from refmatch.common.wording import counted
from refmatch.domain.schema import DERIVED_FEATURES
from refmatch.models import trees
from refmatch.models.features import encode
from refmatch.models.record import CASES, Feature, Fit, Model

_DRIFT = 0.15  # of persons, beyond what chance explains
_OLD_MODEL_DAYS, _OLD_HISTORY_DAYS = 365, 3 * 365


def with_shares(feature: Feature, values: Floats) -> Feature:
    known = values[~np.isnan(values)]
    if feature.categories is None and len(known):
        edges = np.unique(np.quantile(known, (0.2, 0.4, 0.6, 0.8), method="lower"))
        feature = feature.model_copy(update={"edges": edges.tolist()})
    return feature.model_copy(update={"shares": _shares(feature, values).round(6).tolist()})


def fingerprints(cases: Iterable[str]) -> bytes:
    """Enough to recognise a case again, without listing the ids."""
    return json.dumps(sorted(set(map(_fingerprint, cases)))).encode()


def drift(model: Model, persons: pd.DataFrame) -> Iterator[str]:
    """By the share of persons whose value would have to change for the two to match."""
    features, families = model.record.features, persons["case_id"].nunique()
    for feature, values in zip(features, encode(persons, features).T, strict=True):
        if feature.shares and families and feature.name not in DERIVED_FEATURES:
            apart = np.abs(_shares(feature, values) - feature.shares).sum() / 2
            by_chance = 0.75 * np.sqrt(feature.shares).sum() / np.sqrt(families)
            if apart > _DRIFT + by_chance:
                yield (
                    f"Drift in {feature.name}: {apart:.0%} of these persons would need another "
                    "value to match the training data, so their scores are less sure."
                )


def timing(model: Model, quarter: str, cases: Iterable[str]) -> Iterator[str]:
    begins, span = date(int(quarter[:4]), 3 * int(quarter[-1]) - 2, 1), model.record.arrivals
    if model.stored_at and (begins - model.stored_at.date()).days > _OLD_MODEL_DAYS:
        yield f"The model is old: it was trained on {model.stored_at:%Y-%m-%d}. Train it again."
    elif span and (begins - span[1]).days > _OLD_HISTORY_DAYS:
        yield f"The model is old: its history ends on {span[1]}. Train it on newer placements."
    known = set(json.loads(model.files.get(CASES, b"[]")))
    overlaps = [f"it runs to {span[1]}"] if span and span[1] >= begins else []
    if seen := sum(_fingerprint(case) in known for case in cases):
        overlaps.append(f"it has the ids of {counted(seen, 'arriving case')}")
    if overlaps:
        yield (
            f"The model's history overlaps {quarter}: {', and '.join(overlaps)}. Scores may look "
            "better than they are."
        )


def why_unreadable(model: Model, fit: Fit) -> str | None:
    """Say why the installed XGBoost cannot be trusted with this fit's trees, if that is so.

    XGBoost reads what its older releases saved, but passes over what it does not know of a newer
    one. 3.0 drops the intercept that 3.1 saves, for example, and so gets every prediction wrong.
    """
    if fit.pooled is None:
        return None
    saved, installed = model.record.xgboost_version, trees.version()
    if _release(saved) <= _release(installed):
        return None
    return (
        f"Model {model.model_id} was trained with XGBoost {saved}, and the installed XGBoost "
        f"{installed} is older, so it could give wrong predictions without any sign. Upgrade "
        f"XGBoost to {saved} or later."
    )


def _release(version: str) -> list[int]:
    """Return a version's first two numbers. A change in the third leaves the format as it was."""
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def _shares(feature: Feature, values: Floats) -> Floats:
    blank = len(feature.edges) + 1 if feature.categories is None else len(feature.categories)
    bins = values if feature.categories is not None else np.searchsorted(feature.edges, values)
    counts = np.bincount(np.where(np.isnan(values), blank, bins).astype(int), minlength=blank + 1)
    return np.asarray(counts / len(values))


def _fingerprint(case: str) -> str:
    return digest(case.encode())[:12]
