"""Train on one part of the history, and place the other part's free cases again."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from refmatch.common import progress
from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.common.wording import counted
from refmatch.errors import InputError
from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import required_total, to_millionths
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.models.backtest.estimates import Trial
from refmatch.models.backtest.propensity import chances_of
from refmatch.models.candidates import Predictor, fit_each
from refmatch.models.design import design, terms_of
from refmatch.models.ranking import ranked_by_risk
from refmatch.models.sample import FEWEST_FAMILIES, Sample
from refmatch.models.selection import compare
from refmatch.settings import Method, Settings

_HELD_OUT = 0.4
_FEWEST_MATCHES = 5


@dataclass(frozen=True)
class Backtest:
    trial: Trial
    method: Method
    trained_on: int  # persons
    by_date: bool
    inferred: bool


def run_trial(sample: Sample, free: Mask, leaving: Floats | None, settings: Settings) -> Backtest:
    """Run one trial. `free` marks every member of each free case.

    `leaving` is by person too, and gives inferred lists.
    """
    latest = sample.latest(_HELD_OUT)
    held_out = np.any(sample.folds(5)[:2], axis=0) if latest is None else latest
    past, test = sample.only(~held_out), sample.only(held_out & free)
    if min(len(set(part.families)) for part in (past, test)) < 2 * FEWEST_FAMILIES:
        raise InputError(
            "There is too little history for a backtest: it needs at least "
            f"{2 * FEWEST_FAMILIES} cases to train on, and as many free cases to hold out."
        )
    predictor = _fitted(past, settings, settings.model.outcome)

    def by_case(values: Floats) -> Floats:
        return pd.DataFrame(values).groupby(test.families).mean().to_numpy()

    places = pd.Series(test.locations).groupby(test.families)
    if (split := int((places.nunique() > 1).sum())) > 0:
        raise InputError(
            f"The members of {counted(split, 'case')} in the history have different locations, so "
            "the case cannot be placed again as one. Give each family an id of its own."
        )
    real, count = places.first().to_numpy(), len(sample.location_names)
    predictions = by_case(predictor.predict(test.inputs)[:, :-1])
    risks = None
    if leaving is not None:
        moving = _fitted(past.about_risk(leaving[~held_out]), settings, "out-migration")
        risks = by_case(moving.predict(test.inputs)[:, :-1])
    assigned = _assigned(predictions, np.bincount(real, minlength=count), risks, settings)
    if (matches := int((assigned == real).sum())) < _FEWEST_MATCHES:
        raise InputError(
            f"There is too little history for a backtest: only {counted(matches, 'held-out case')} "
            "really went where the mechanism would have sent it, and the estimates rest on those."
        )
    progress.note("Estimating how cases used to be placed...")
    columns = by_case(design(terms_of(test.features, test.inputs), test.inputs))
    trial = Trial(
        by_case(test.outcomes)[:, 0], real, assigned, predictions, chances_of(columns, real, count)
    )
    return Backtest(trial, predictor.fit.method, len(past), latest is not None, risks is not None)


def _fitted(past: Sample, settings: Settings, what: str) -> Predictor:
    method = settings.model.named_method or compare(past, what, most_folds=1).best
    return fit_each(past, [method], f"Fitting the model of {what}")[method]


def _assigned(scores: Floats, seats: Ints, risks: Floats | None, settings: Settings) -> Ints:
    """Place the cases in a random order, as the order of ids may follow the real placements."""
    order = np.random.default_rng(0).permutation(len(scores))
    instance = Instance(to_millionths(scores), seats, np.full((len(scores), 1), NOWHERE))
    if risks is not None:
        offered = np.broadcast_to(seats > 0, risks.shape)
        instance = replace(
            instance, choices=ranked_by_risk(risks, offered, settings.preferences.max_choices)
        )
    start = methods.start(instance.only(order))
    required = start.best_total
    if risks is not None:
        threshold = settings.require_threshold().threshold
        required = required_total(
            required, len(order), g=threshold.g, share_of_max=threshold.share_of_max
        )
    return methods.allocate(start, required).locations[np.argsort(order)]
