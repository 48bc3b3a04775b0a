"""Gradient-boosted trees, through XGBoost.

XGBoost is slow to import and a linear model never needs it, so each function imports it itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from refmatch.common.arrays import Floats, Mask
from refmatch.models.sample import Sample

if TYPE_CHECKING:
    import xgboost

# Shallow trees suit a short history, and deeper ones find interactions in a long one.
DEPTHS = (2, 4)
# This bounds the time spent on a history so long that the error keeps creeping down.
_MOST_TREES = 400
# The error is noisy, so a trial ends only after this many trees in a row fail to lower it.
_PATIENCE = 10
# Each fold grows its own trees, so more folds would cost more time.
_FOLDS = 3


@dataclass(frozen=True, order=True)
class Trial:
    """This is the best that one depth did in cross-validation. Trials sort by error first."""

    error: float
    depth: int
    count: int  # of trees


@dataclass(frozen=True)
class TrainingSet:
    """These are the persons that one model learns from, and the columns that its trees see."""

    sample: Sample
    inputs: Floats
    categorical: Sequence[bool]


def cross_validate(persons: TrainingSet, depth: int) -> Trial:
    """Find how many trees of this depth best predict families that they were not fitted to.

    `xgboost.cv` gives the same answer, but also scores the training rows after every tree.
    """
    from refmatch.models.library import xgboost

    parameters = _parameters(persons.sample, depth)
    data = _matrix(persons.inputs, persons.categorical, persons.sample.outcomes)
    folds = []
    for held_out in _folds(persons.sample):
        train, test = data.slice(np.flatnonzero(~held_out)), data.slice(np.flatnonzero(held_out))
        folds.append((xgboost.Booster(parameters, [train, test]), train, test))

    errors: list[float] = []
    for tree in range(_MOST_TREES):
        for booster, train, _ in folds:
            booster.update(train, tree)
        errors.append(float(np.mean([_error(booster, test) for booster, _, test in folds])))
        best = int(np.argmin(errors))
        if tree - best >= _PATIENCE:
            break
    return Trial(errors[best], depth, count=best + 1)


def fit(persons: TrainingSet, trial: Trial) -> bytes:
    """Fit the trial's depth and number of trees to every row, and return the model as JSON."""
    from refmatch.models.library import xgboost

    data = _matrix(persons.inputs, persons.categorical, persons.sample.outcomes)
    booster = xgboost.train(_parameters(persons.sample, trial.depth), data, trial.count)
    return bytes(booster.save_raw("json"))


def predict(json: bytes, inputs: Sequence[Floats], categorical: Sequence[bool]) -> list[Floats]:
    """Return one model's predictions for each of several inputs."""
    from refmatch.models.library import xgboost

    booster = xgboost.Booster(model_file=bytearray(json))
    return [booster.predict(_matrix(rows, categorical)).astype(np.float64) for rows in inputs]


def version() -> str:
    from refmatch.models.library import xgboost

    return xgboost.__version__


def _parameters(sample: Sample, depth: int) -> dict[str, str | float]:
    mean = float(sample.outcomes.mean())
    return {
        "objective": "binary:logistic" if sample.binary else "reg:squarederror",
        "base_score": float(np.clip(mean, 1e-3, 1 - 1e-3)) if sample.binary else mean,
        "learning_rate": 0.08,
        "min_child_weight": 5,
        "nthread": 1,  # so that the trees do not depend on the number of cores
        "max_depth": depth,
    }


def _folds(sample: Sample) -> list[Mask]:
    """A family's members share a fold, or the trees would be rewarded for recognising them."""
    folds = sample.folds(_FOLDS)
    if len(folds) > 1:
        return folds
    return [np.arange(len(sample)) % 2 == half for half in (0, 1)]


def _error(booster: "xgboost.Booster", test: "xgboost.DMatrix") -> float:
    """Return the log loss for a yes-or-no outcome, and otherwise the root mean squared error."""
    report = booster.eval(test)  # such as "[0]\teval-rmse:0.25"
    return float(report.rpartition(":")[2])


def _matrix(
    inputs: Floats, categorical: Sequence[bool], outcomes: Floats | None = None
) -> "xgboost.DMatrix":
    from refmatch.models.library import xgboost

    kinds = ["c" if is_category else "q" for is_category in categorical]
    return xgboost.DMatrix(
        inputs, outcomes, feature_types=kinds, enable_categorical=True, nthread=1
    )
