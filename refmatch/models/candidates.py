"""The four ways to predict an outcome, behind one pair of functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refmatch.archive.folders import Files
from refmatch.common.arrays import Floats
from refmatch.common.parallel import map_on_cores
from refmatch.models import linear, trees
from refmatch.models.record import OWN_MODEL_PERSONS, Feature, Fit, Trees
from refmatch.models.sample import Sample
from refmatch.settings import Method

_TRUSTED_FROM = 20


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
        values[:, thin] = np.minimum(values[:, thin], average[:, None])
        return np.column_stack([values, average])

    def predict_own(self, sample: Sample) -> Floats:
        """Each person at the location where they were placed, some thousands at a time."""
        parts = np.array_split(np.arange(len(sample)), 1 + len(sample) // 20_000)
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
        for at, result in zip(
            places, map_on_cores(lambda at: _trees(sample, at), places, label), strict=True
        ):
            file = f"{folder}trees/{'pooled' if at is None else at}.json"
            files[file] = result.json
            grown[at] = Trees(file=file, depth=result.depth, count=result.count)
        pooled, own = grown[None], [grown.get(at) for at in range(len(large))]

    predictors = {}
    for method in methods:
        fit = Fit(method=method, persons=sample.sizes.tolist(), trusted_from=_TRUSTED_FROM)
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


def _trees(sample: Sample, location: int | None) -> trees.Fitted:
    kinds = _categorical(sample.features)
    if location is None:
        return trees.fit(sample, np.column_stack([sample.inputs, sample.locations]), [*kinds, True])
    here = sample.only(sample.locations == location)
    return trees.fit(here, here.inputs, kinds)


def _categorical(features: Sequence[Feature]) -> list[bool]:
    return [feature.categories is not None for feature in features]
