"""The four ways to predict an outcome, behind one pair of functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from refmatch.archive.folders import Files
from refmatch.common.arrays import Floats
from refmatch.common.parallel import map_on_cores
from refmatch.models import linear, trees
from refmatch.models.record import OWN_MODEL_PERSONS, Feature, Fit, Trees
from refmatch.models.sample import Sample
from refmatch.settings import Method

_TRUSTED_FROM = 20
# Predicting at every location takes memory for each, so a long history goes in parts.
_PERSONS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Predictor:
    fit: Fit
    files: Files
    features: Sequence[Feature]

    def predict(self, inputs: Floats) -> Floats:
        """A column for each location, and last their average, for a location with no history."""
        fit = self.fit
        if fit.linear:
            values = linear.Linear.from_bytes(self.files[fit.linear], fit.linear).predict(inputs)
        else:
            assert fit.pooled is not None
            each = [
                np.column_stack([inputs, np.full(len(inputs), at)])
                for at in range(len(fit.persons))
            ]
            kinds = [*_categorical(self.features), True]
            values = np.column_stack(trees.predict(self.files[fit.pooled.file], each, kinds))
        average = np.average(values, axis=1, weights=fit.persons)
        for at, own in enumerate(fit.own):
            if own:
                (values[:, at],) = trees.predict(
                    self.files[own.file], [inputs], _categorical(self.features)
                )
        thin = np.array(fit.persons) < fit.trusted_from
        # Caution is for the family: a few persons' luck must not draw it to a location.
        less_attractive = np.maximum if fit.is_risk else np.minimum
        values[:, thin] = less_attractive(values[:, thin], average[:, None])
        return np.column_stack([values, average])

    def predict_own(self, sample: Sample) -> Floats:
        """Predict each person's outcome at the location where they were placed."""
        if self.fit.linear:
            return self._picked_from_all_locations(sample)
        assert self.fit.pooled is not None
        # Trees are slow to ask, so only a prediction that is limited by the average of all
        # locations is worked out at all of them.
        values, kinds = np.empty(len(sample)), _categorical(self.features)
        thin = np.array(self.fit.persons)[sample.locations] < self.fit.trusted_from
        if thin.any():
            values[thin] = self._picked_from_all_locations(sample.only(thin))
        pooled = ~thin
        for at, own in enumerate(self.fit.own):
            here = ~thin & (sample.locations == at)
            if own and here.any():
                (values[here],) = trees.predict(self.files[own.file], [sample.inputs[here]], kinds)
                pooled &= ~here
        if pooled.any():
            (values[pooled],) = trees.predict(
                self.files[self.fit.pooled.file], [_with_location(sample)[pooled]], [*kinds, True]
            )
        return values

    def _picked_from_all_locations(self, sample: Sample) -> Floats:
        """Predict each person at every location, and keep the one where they were placed."""
        parts = np.array_split(np.arange(len(sample)), 1 + len(sample) // _PERSONS_AT_ONCE)
        values = (self.predict(sample.inputs[rows]) for rows in parts)
        return np.concatenate(
            [
                v[np.arange(len(v)), sample.locations[rows]]
                for v, rows in zip(values, parts, strict=True)
            ]
        )


def fit_each(
    sample: Sample, methods: Sequence[Method], label: str, folder: str = "", share: float = 1
) -> dict[Method, Predictor]:
    """Files go under `folder`. `share` is how much of the whole history the sample is."""
    files: dict[str, bytes] = {}
    pooled, own = None, list[Trees | None]()
    if {"pooled_trees", "location_trees"} & set(methods):
        large = (sample.sizes >= OWN_MODEL_PERSONS * share) & ("location_trees" in methods)
        places = [None, *np.flatnonzero(large).tolist()]
        grown = {}
        for at, (trial, json) in zip(places, _grow(sample, places, label), strict=True):
            file = f"{folder}trees/{'pooled' if at is None else at}.json"
            files[file] = json
            grown[at] = Trees(file=file, depth=trial.depth, count=trial.count)
        pooled, own = grown[None], [grown.get(at) for at in range(len(large))]

    predictors = {}
    for method in methods:
        fit = Fit(
            method=method,
            persons=sample.sizes.tolist(),
            trusted_from=_TRUSTED_FROM,
            is_risk=sample.is_risk,
        )
        if method in ("location_mean", "linear"):
            file = f"{folder}linear.json"
            used = {file: linear.fit(sample, with_features=method == "linear").to_bytes()}
            fit = fit.model_copy(update={"linear": file})
        else:
            kept = own if method == "location_trees" else []
            used = {part.file: files[part.file] for part in (pooled, *kept) if part}
            fit = fit.model_copy(update={"pooled": pooled, "own": kept})
        predictors[method] = Predictor(fit, used, sample.features)
    return predictors


def _grow(
    sample: Sample, places: Sequence[int | None], label: str
) -> list[tuple[trees.Trial, bytes]]:
    """Tune and fit the trees of each place, which is a location, or None for the pooled trees.

    The pooled trees take longer than all the others together. So each depth's trial is a piece of
    work of its own, which lets the cores share them.
    """
    sets = [_training_set(sample, at) for at in places]
    pieces = list(product(sets, trees.DEPTHS))
    trials = map_on_cores(lambda piece: trees.cross_validate(*piece), pieces, label)
    depths = len(trees.DEPTHS)
    best = [min(trials[first : first + depths]) for first in range(0, len(trials), depths)]
    chosen = list(zip(sets, best, strict=True))
    models = map_on_cores(lambda piece: trees.fit(*piece), chosen, f"{label}, final trees")
    return list(zip(best, models, strict=True))


def _training_set(sample: Sample, location: int | None) -> trees.TrainingSet:
    kinds = _categorical(sample.features)
    if location is None:
        return trees.TrainingSet(sample, _with_location(sample), [*kinds, True])
    here = sample.only(sample.locations == location)
    return trees.TrainingSet(here, here.inputs, kinds)


def _with_location(sample: Sample) -> Floats:
    """Return the pooled trees' inputs, which have the location as one more feature."""
    return np.column_stack([sample.inputs, sample.locations])


def _categorical(features: Sequence[Feature]) -> list[bool]:
    return [feature.categories is not None for feature in features]
