"""Fit a model per location, as the paper does, and a pooled one for the rest."""

from dataclasses import replace

import numpy as np
import pandas as pd

from refmatch.archive.folders import Files, hashes_of
from refmatch.errors import InputError
from refmatch.intake.numbers import numbers
from refmatch.intake.table import Table
from refmatch.models import trees
from refmatch.models.features import encode, gaps, numeric_features, of_working_age
from refmatch.models.record import (
    OWN_MODEL_PERSONS,
    Feature,
    LocationRecord,
    Model,
    ModelRecord,
    Trees,
)
from refmatch.models.store import named_model
from refmatch.parallel import map_on_cores
from refmatch.settings import ModelSettings
from refmatch.wording import counted

_FEWEST_PERSONS = 20


def train(history: Table, history_sha256: str, settings: ModelSettings, extra: Files) -> Model:
    """`history` must have passed validation. The `extra` files are stored with the model."""
    persons, warnings = _usable_persons(history, settings)
    usable = replace(history, cells=persons)
    numeric = numeric_features(history, settings.features)
    features = [
        Feature(name=name, categories=None if name in numeric else usable.distinct(name))
        for name in settings.features
    ]
    outcomes = numbers(persons[settings.outcome])
    binary = bool(np.isin(outcomes, (0, 1)).all())
    sizes = {name: int(size) for name, size in sorted(persons["location"].value_counts().items())}

    inputs = encode(persons, [*features, Feature(name="location", categories=list(sizes))])
    categorical = [feature.categories is not None for feature in features] + [True]
    families = pd.factorize(persons["case_id"])[0]

    def fit(location: int | None) -> trees.Fitted:
        if location is None:
            return trees.fit(inputs, categorical, outcomes, families, binary)
        here = inputs[:, -1] == location
        return trees.fit(
            inputs[here, :-1], categorical[:-1], outcomes[here], families[here], binary
        )

    own = [place for place, size in enumerate(sizes.values()) if size >= OWN_MODEL_PERSONS]
    files, fitted = dict(extra), {}
    results = map_on_cores(fit, [None, *own], "Fitting models")
    for location, result in zip([None, *own], results, strict=True):
        file = f"trees/{'pooled' if location is None else location}.json"
        files[file] = result.json
        fitted[location] = Trees(file=file, depth=result.depth, count=result.count)

    record = ModelRecord(
        files=hashes_of(files),
        outcome=settings.outcome,
        binary=binary,
        features=features,
        working_age=settings.working_age,
        age_filtered=history.has("age"),
        locations=[
            LocationRecord(name=name, persons=size, trees=fitted.get(place))
            for place, (name, size) in enumerate(sizes.items())
        ],
        pooled=fitted[None],
        history_sha256=history_sha256,
        xgboost_version=trees.version(),
        warnings=[*warnings, *gaps(persons, features, history.file)],
    )
    return named_model(record, files)


def _usable_persons(history: Table, settings: ModelSettings) -> tuple[pd.DataFrame, list[str]]:
    """Working-age persons with a known outcome, in an order that ignores the file's."""
    persons = history.cells[of_working_age(history.cells, settings.working_age)]
    unknown = np.isnan(numbers(persons[settings.outcome]))
    warnings = []
    if unknown.any():
        left_out = counted(int(unknown.sum()), "person")
        warnings.append(f"{history.file}: {left_out} with no outcome left out of training.")
    persons = persons[~unknown]
    if len(persons) < _FEWEST_PERSONS:
        raise InputError(
            f"{history.file} has {counted(len(persons), 'person')} of working age with a known "
            f"outcome, and training needs at least {_FEWEST_PERSONS}."
        )
    order = ["case_id", "location", settings.outcome, *settings.features]
    return persons.sort_values(order), warnings
