"""Gradient-boosted trees, through XGBoost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xgboost

from refmatch.common.arrays import Floats
from refmatch.models.sample import Sample

_DEPTHS = (2, 4)
_MOST_TREES = 400
_FOLDS = 3


@dataclass(frozen=True)
class Fitted:
    json: bytes
    depth: int
    count: int


def fit(sample: Sample, inputs: Floats, categorical: Sequence[bool]) -> Fitted:
    """Choose depth and number of trees by cross-validation, then fit to every row."""
    outcomes, binary = sample.outcomes, sample.binary
    data = _matrix(inputs, categorical, outcomes)
    mean = float(outcomes.mean())
    parameters = {
        "objective": "binary:logistic" if binary else "reg:squarederror",
        "base_score": float(np.clip(mean, 1e-3, 1 - 1e-3)) if binary else mean,
        "learning_rate": 0.08,
        "min_child_weight": 5,
        "nthread": 1,  # so that the trees do not depend on the number of cores
    }
    # A family's members share a fold, or the trees would be rewarded for recognising them.
    tests = sample.folds(_FOLDS)
    tests = tests if len(tests) > 1 else [np.arange(len(sample)) % 2 == half for half in (0, 1)]
    folds = [(np.flatnonzero(~test), np.flatnonzero(test)) for test in tests]
    trials = []
    for depth in _DEPTHS:
        log = xgboost.cv(
            parameters | {"max_depth": depth},
            data,
            num_boost_round=_MOST_TREES,
            folds=folds,
            early_stopping_rounds=10,
            as_pandas=False,
        )
        errors = np.array(log["test-logloss-mean" if binary else "test-rmse-mean"])
        trials.append((errors.min(), depth, int(errors.argmin()) + 1))
    _, depth, count = min(trials)
    booster = xgboost.train(parameters | {"max_depth": depth}, data, num_boost_round=count)
    return Fitted(bytes(booster.save_raw("json")), depth, count)


def predict(json: bytes, inputs: Sequence[Floats], categorical: Sequence[bool]) -> list[Floats]:
    """One model's predictions for each of several inputs."""
    booster = xgboost.Booster(model_file=bytearray(json))
    return [booster.predict(_matrix(rows, categorical)).astype(np.float64) for rows in inputs]


def version() -> str:
    return xgboost.__version__


def _matrix(
    inputs: Floats, categorical: Sequence[bool], outcomes: Floats | None = None
) -> xgboost.DMatrix:
    kinds = ["c" if is_category else "q" for is_category in categorical]
    return xgboost.DMatrix(
        inputs, outcomes, feature_types=kinds, enable_categorical=True, nthread=1
    )
