"""Features as the columns of a linear model."""

from collections.abc import Iterator, Sequence

import numpy as np

from refmatch.archive.records import Part
from refmatch.common.arrays import Floats
from refmatch.models.record import Feature

_MOST_CATEGORIES = 40  # of one feature; rarer ones count as blank


class Term(Part):
    """A category's indicator; a power of a number, held to its usual range; or a blank's flag."""

    feature: int
    category: int | None = None
    power: int = 0
    low: float = 0
    high: float = 0
    centre: float = 0
    scale: float = 1

    def raw(self, inputs: Floats) -> Floats:
        values = inputs[:, self.feature]
        if self.category is not None:
            return np.asarray(values == self.category, np.float64)
        if not self.power:
            return np.isnan(values).astype(np.float64)
        middle = (self.low + self.high) / 2
        return np.asarray((values.clip(self.low, self.high) - middle) ** self.power)


def terms_of(features: Sequence[Feature], inputs: Floats) -> list[Term]:
    """Numbers are scaled to spread about as much as an indicator does."""
    terms = []
    for term in (
        term for at, one in enumerate(features) for term in _terms(at, one, inputs[:, at])
    ):
        raw = term.raw(inputs)
        if spread := float(np.nanstd(raw)):
            scale = 2 * spread if term.power else 1
            terms.append(term.model_copy(update={"centre": float(np.nanmean(raw)), "scale": scale}))
    return terms


def design(terms: Sequence[Term], inputs: Floats) -> Floats:
    """With a first column of ones. A blank number stands at the mean."""
    columns = [np.nan_to_num((term.raw(inputs) - term.centre) / term.scale) for term in terms]
    return np.column_stack([np.ones(len(inputs)), *columns])


def _terms(at: int, feature: Feature, values: Floats) -> Iterator[Term]:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if feature.categories is not None:
        for category in distinct[np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]]:
            yield Term(feature=at, category=int(category))
    elif len(distinct):
        share = 0.005 if len(distinct) > 20 else 0
        low, high = np.nanquantile(values, (share, 1 - share)).tolist()
        yield Term(feature=at)
        for power in (1, 2) if len(distinct) > 4 else (1,):
            yield Term(feature=at, power=power, low=low, high=high)
