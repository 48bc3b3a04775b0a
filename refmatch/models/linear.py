"""Ridge regression, logistic for a yes-or-no outcome, with location by feature interactions.

Each location's coefficients are the shared ones plus a penalised difference, so a location with
little history stays near the rest. Locations are coupled only through the shared coefficients,
which makes a Newton step one small solve for each location and one more for what they share.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from refmatch.archive.records import Record
from refmatch.common.arrays import Floats
from refmatch.models.design import Term, design, terms_of
from refmatch.models.sample import Sample

_FOLDS, _MOST_STEPS = 4, 30


class Penalties(NamedTuple):
    """In persons: about how many it takes to move a coefficient halfway from zero."""

    shared: float = 3
    location: float = 10
    interaction: float = 100


_TRIED = {
    "interaction": (1, 3, 10, 30, 100, 300, 1e6),
    "location": (1, 3, 10, 30, 100, 1e6),
    "shared": (0.1, 3, 30, 300),
}


class Linear(Record):
    binary: bool
    terms: list[Term]
    penalties: dict[str, float]
    coefficients: list[list[float]]  # for each location, the intercept first

    def predict(self, inputs: Floats) -> Floats:
        """A column for each location."""
        values = design(self.terms, inputs) @ np.array(self.coefficients).T
        return np.asarray(expit(values) if self.binary else values)


class _Quadratic(NamedTuple):
    """The loss near some coefficients, for each location."""

    curvature: Floats
    pull: Floats
    weight: float  # of an average person

    def solved(self, penalties: Penalties) -> Floats:
        width = self.pull.shape[1]
        shared = np.diag([1e-4, *[penalties.shared] * (width - 1)]) * self.weight
        own = np.diag([penalties.location, *[penalties.interaction] * (width - 1)]) * self.weight
        both = np.concatenate([self.curvature, self.pull[:, :, None]], axis=2)
        absorbed = np.linalg.solve(self.curvature + own, both)
        left = (own @ absorbed).sum(axis=0)
        common = np.linalg.solve(left[:, :-1] + shared, left[:, -1])
        return np.asarray(common + absorbed[:, :, -1] - absorbed[:, :, :-1] @ common)


def fit(sample: Sample, *, with_features: bool) -> Linear:
    """Without features, it is each location's mean, drawn toward the overall mean."""
    terms = terms_of(sample.features, sample.inputs) if with_features else []
    columns = design(terms, sample.inputs)
    penalties = _tuned(sample, columns)
    coefficients = _converged(sample, columns, penalties).solved(penalties)
    return Linear(
        binary=sample.binary,
        terms=terms,
        penalties=penalties._asdict(),
        # The last digits depend on the machine's threads, and would change the model's id.
        coefficients=[[float(f"{value:.8g}") for value in row] for row in coefficients],
    )


def _tuned(sample: Sample, columns: Floats) -> Penalties:
    """One penalty at a time, by cross-validation. A trial is one Newton step from the default."""
    best, folds = Penalties(), sample.folds(_FOLDS)
    trained = [_converged(sample.only(~fold), columns[~fold], best) for fold in folds]
    tests = [(sample.only(fold), columns[fold]) for fold in folds]

    def error(penalties: Penalties) -> float:
        total = 0.0
        for quadratic, (test, rows) in zip(trained, tests, strict=True):
            values = _values(rows, quadratic.solved(penalties), test)
            total += np.square((expit(values) if test.binary else values) - test.outcomes).sum()
        return total

    for name, tried in _TRIED.items():
        best = min((best._replace(**{name: value}) for value in tried), key=error)
    return best


def _converged(sample: Sample, columns: Floats, penalties: Penalties) -> _Quadratic:
    rows = [np.flatnonzero(sample.locations == at) for at in range(len(sample.location_names))]
    parts, outcomes = [columns[own] for own in rows], sample.outcomes
    weight = max(float(outcomes.var()), 1e-3) if sample.binary else 1
    values = np.zeros(len(sample))
    for _ in range(_MOST_STEPS):
        weights, targets = np.ones(len(sample)), outcomes
        if sample.binary:
            chances = expit(values)
            weights = np.maximum(chances * (1 - chances), 1e-6)
            targets = weights * values + outcomes - chances
        pairs = list(zip(parts, rows, strict=True))
        curvature = np.array([(part.T * weights[own]) @ part for part, own in pairs])
        quadratic = _Quadratic(curvature, np.array([targets[own] @ x for x, own in pairs]), weight)
        before, values = values, _values(columns, quadratic.solved(penalties), sample)
        if not sample.binary or np.abs(values - before).max() < 1e-4:
            break
    return quadratic


def _values(columns: Floats, coefficients: Floats, sample: Sample) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", columns, coefficients[sample.locations]))
