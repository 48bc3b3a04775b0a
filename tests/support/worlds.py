"""Synthetic histories whose true gain from any assignment is known."""

import numpy as np
from scipy.special import expit, softmax

from refmatch.models.backtest.trial import run_trial
from refmatch.models.record import Feature
from refmatch.models.sample import Sample
from refmatch.settings import Settings

LOCATIONS, FEATURES = 6, 3


def world(seed, effect, families=2_000, steering=0.4):
    """A sample, and each person's true chance at each location.

    Members share some luck. Officers steered families by their first feature, which also bears on
    the outcome, so that plain averages by location mislead.
    """
    rng = np.random.default_rng(seed)
    family = np.repeat(np.arange(families), rng.integers(1, 4, families))
    shared = rng.normal(size=(families, FEATURES))
    inputs = shared[family] + rng.normal(0, 0.3, (len(family), FEATURES))
    chances = softmax(steering * np.outer(shared[:, 0], np.linspace(-1, 1, LOCATIONS)), axis=1)
    places = (rng.random((families, 1)) > chances.cumsum(axis=1)).sum(axis=1)[family]
    anywhere = 0.8 * inputs[:, 0] - 0.4 * inputs[:, 1] + rng.normal(size=families)[family]
    truth = expit(anywhere[:, None] + effect * inputs @ rng.normal(size=(FEATURES, LOCATIONS)))
    sample = Sample(
        features=[Feature(name=f"x{at}", categories=None) for at in range(FEATURES)],
        location_names=[f"L{at}" for at in range(LOCATIONS)],
        binary=True,
        inputs=inputs,
        locations=places,
        outcomes=(rng.random(len(family)) < truth[np.arange(len(family)), places]).astype(float),
        families=family,
        days=family.astype(float),
    )
    return sample, truth


def backtested(seed, effect, method="best"):
    """The three estimates, and the true gain of the assignment that they judge."""
    sample, truth = world(seed, effect)
    settings = Settings(model={"method": method})
    trial = run_trial(sample, np.ones(len(sample), bool), None, settings).trial
    first = sample.families.max() + 1 - len(trial.real)
    late = sample.families >= first
    case = sample.families[late] - first
    rows = np.arange(late.sum())
    gains = truth[late][rows, trial.assigned[case]] - truth[late][rows, trial.real[case]]
    return trial.estimates(), (np.bincount(case, gains) / np.bincount(case)).mean()


def covers(estimate, value):
    return estimate.low <= value <= estimate.high
