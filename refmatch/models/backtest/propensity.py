"""This estimates the chance that each case had of each location, as cases used to be placed."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from refmatch.common.arrays import Floats, Ints

# From "the features made no difference" to "they all but decided it".
_PENALTIES = (1e6, 100, 10, 1, 0.1)
_FOLDS = 3


def chances_of(columns: Floats, locations: Ints, count: int) -> Floats:
    """Fit a multinomial logistic regression. `columns` has a row for each case, ones first."""
    fold = np.random.default_rng(0).permutation(len(locations)) % _FOLDS

    def surprise(penalty: float) -> float:
        total = 0.0
        for test in (fold == number for number in range(_FOLDS)):
            weights = _fit(columns[~test], locations[~test], count, penalty)
            logs = log_softmax(columns[test] @ weights, axis=1)
            total -= logs[np.arange(len(logs)), locations[test]].sum()
        return total

    weights = _fit(columns, locations, count, min(_PENALTIES, key=surprise))
    return np.asarray(np.exp(log_softmax(columns @ weights, axis=1)))


def _fit(columns: Floats, locations: Ints, count: int, penalty: float) -> Floats:
    rows, width = np.arange(len(locations)), columns.shape[1]
    penalties = np.array([0.01, *[penalty] * (width - 1)])[:, None]
    # Scaled so that the search is as quick for a large penalty as for a small one.
    scale = np.sqrt(penalties + np.square(columns).sum(axis=0)[:, None] / count)

    def loss(flat: Floats) -> tuple[float, Floats]:
        weights = flat.reshape(width, count) / scale
        logs = log_softmax(columns @ weights, axis=1)
        errors = np.exp(logs)
        errors[rows, locations] -= 1
        value = (penalties * weights**2).sum() / 2 - logs[rows, locations].sum()
        return value, ((columns.T @ errors + penalties * weights) / scale).ravel()

    found = minimize(loss, np.zeros(width * count), jac=True, method="L-BFGS-B")
    return np.asarray(found.x.reshape(width, count) / scale)
