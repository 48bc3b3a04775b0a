"""Compare the candidates on families that they have not seen, and fit the winner to everyone."""

from dataclasses import dataclass, replace

import numpy as np

from refmatch.common.arrays import Floats
from refmatch.models.candidates import Predictor, fit_each
from refmatch.models.record import METHOD_NAMES
from refmatch.models.sample import Sample
from refmatch.settings import Method

_FOLDS = 4
_ENOUGH_HELD_OUT = 4_000


@dataclass(frozen=True)
class Comparison:
    held_out: Sample
    by_date: bool
    predictions: dict[Method, Floats]
    baseline: Floats  # the training part's overall mean

    def error(self, predictions: Floats) -> float:
        return float(f"{np.sqrt(np.square(predictions - self.held_out.outcomes).mean()):.6g}")

    @property
    def errors(self) -> dict[Method, float]:
        return {method: self.error(values) for method, values in self.predictions.items()}

    @property
    def best(self) -> Method:
        """Of equals, the simplest."""
        errors = self.errors
        return min(errors, key=errors.__getitem__)


def compare(sample: Sample, what: str, most_folds: int = _FOLDS) -> Comparison:
    """On the latest quarter of the families or, without dates, on as many folds as are needed."""
    latest = sample.latest(1 / _FOLDS)
    needed = min(-(-_ENOUGH_HELD_OUT * _FOLDS // len(sample)), most_folds)
    tests = sample.folds(_FOLDS)[:needed] if latest is None else [latest]
    predictions = {method: np.zeros(len(sample)) for method in METHOD_NAMES}
    baseline = np.zeros(len(sample))
    for number, test in enumerate(tests, 1):
        label = f"Comparing models of {what}" + f", round {number} of {len(tests)}" * (
            len(tests) > 1
        )
        fitted = fit_each(sample.only(~test), list(METHOD_NAMES), label, share=1 - test.mean())
        for method, predictor in fitted.items():
            predictions[method][test] = predictor.predict_own(sample.only(test))
        baseline[test] = sample.outcomes[~test].mean()
    tested = np.any(tests, axis=0)
    held_out = {method: values[tested] for method, values in predictions.items()}
    return Comparison(sample.only(tested), latest is not None, held_out, baseline[tested])


def fit_chosen(
    sample: Sample, comparison: Comparison, named: Method | None, what: str, folder: str = ""
) -> Predictor:
    method = named or comparison.best
    predictor = fit_each(sample, [method], f"Fitting the model of {what}", folder)[method]
    return replace(predictor, fit=predictor.fit.model_copy(update={"errors": comparison.errors}))
