"""This finds the correlations of the paper's Figure 2, which say how sharp the trade-off is."""

from dataclasses import dataclass

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.placement import Placement

MOST_PAIRS, _MOST_CASES, _BINS = 20_000, 5_000, 20


@dataclass(frozen=True)
class Histogram:
    counts: list[int]  # in equal bins from -1 to 1
    mean: float
    total: int


def correlations(placement: Placement) -> dict[str, Histogram]:
    """Correlate over the open locations, for the lottery's cases or a sample of them."""
    batch, rng = placement.batch, np.random.default_rng(0)
    rows, is_open = np.sort(placement.order), batch.remainder > 0
    if is_open.sum() < 3:
        return {}
    rows = rng.choice(rows, _MOST_CASES, replace=False) if len(rows) > _MOST_CASES else rows
    scores = np.where(batch.scores[rows] == INELIGIBLE, np.nan, batch.scores[rows])
    scores = _standard(scores[:, is_open])
    liking = _standard(_liking(batch.choices[rows], len(is_open))[:, is_open])
    both = scores.any(axis=1) & liking.any(axis=1)
    found = {
        "own": (liking[both] * scores[both]).sum(axis=1) if both.sum() >= SMALLEST_GROUP else None,
        "preferences": _between_cases(liking, rng),
        "scores": _between_cases(scores, rng),
    }
    return {name: _histogram(values) for name, values in found.items() if values is not None}


def _liking(choices: Ints, locations: int) -> Floats:
    """Turn lists into minus each rank. Unlisted locations share the remaining ranks."""
    listed = choices != NOWHERE
    ranks = np.repeat((listed.sum(axis=1, keepdims=True) + 1 + locations) / 2, locations, axis=1)
    cases, positions = np.nonzero(listed)
    ranks[cases, choices[listed]] = positions + 1
    return -ranks


def _standard(values: Floats) -> Floats:
    """Scale rows to mean 0 and length 1, so products are correlations. A blank is the mean."""
    known = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True), 1)
    centred = np.nan_to_num(values - np.nansum(values, axis=1, keepdims=True) / known)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.asarray(np.divide(centred, lengths, out=np.zeros_like(centred), where=lengths > 0))


def _between_cases(rows: Floats, rng: np.random.Generator) -> Floats | None:
    rows = rows[rows.any(axis=1)]
    if (count := len(rows)) < SMALLEST_GROUP:
        return None
    if count * (count - 1) // 2 <= MOST_PAIRS:
        first, second = np.triu_indices(count, 1)
    else:
        first = rng.integers(count, size=MOST_PAIRS)
        second = (first + rng.integers(1, count, size=MOST_PAIRS)) % count
    return np.asarray((rows[first] * rows[second]).sum(axis=1))


def _histogram(values: Floats) -> Histogram:
    counts, _ = np.histogram(values.clip(-1, 1), _BINS, (-1, 1))
    return Histogram(counts.tolist(), float(values.mean()), len(values))
