"""Synthetic problems of any size, shaped like the paper's US quarter."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

import refmatch


@dataclass(frozen=True)
class Arrays:
    scores: np.ndarray
    capacities: np.ndarray
    choices: np.ndarray

    def problem(self):
        return refmatch.Problem(self.scores, self.capacities, self.choices)


def _alike(rng, cases, locations, correlation):
    """Standard normal rows, any two of which have the given correlation."""
    common = rng.normal(size=locations)
    rows = rng.normal(0, (1 - correlation) ** 0.5, (cases, locations))
    rows += correlation**0.5 * (common - common.mean()) / common.std()
    return rows


def us_like(cases, locations, spare=0.0, ineligible=0.0, seed=0):
    """Scores correlate at 0.75 between cases and tastes at 0.67; lists have 10 choices."""
    rng = np.random.default_rng(seed)
    choices = np.argsort(-_alike(rng, cases, locations, 0.67), axis=1)[:, :10].copy()
    scores = _alike(rng, cases, locations, 0.75)
    scores *= 0.6
    scores += rng.normal(-0.4, 0.7, (cases, 1))
    expit(scores, out=scores)
    sizes = rng.lognormal(sigma=0.5, size=locations)
    seats = round(cases * (1 + spare))
    capacities = 1 + rng.multinomial(seats - locations, sizes / sizes.sum())
    scores[rng.random(scores.shape, np.float32) < ineligible] = np.nan
    return Arrays(scores, capacities, choices)
