"""Score each arriving case at each location: the mean over its working-age members."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from refmatch.intake.spelling import Locations
from refmatch.intake.table import Table
from refmatch.mechanism.arithmetic import Floats
from refmatch.models import trees
from refmatch.models.features import encode, gaps, of_working_age
from refmatch.models.record import OWN_MODEL_PERSONS, Model, ModelRecord
from refmatch.wording import counted, listed


def predict_cases(
    model: Model, arrivals: Table, locations: Sequence[str], aliases: Mapping[str, str]
) -> tuple[pd.DataFrame, list[str]]:
    """Scores for the cases that have a working-age member, and warnings."""
    record, trained = model.record, _trained_as(model.record, locations, aliases)
    persons = arrivals.cells[of_working_age(arrivals.cells, record.working_age)]
    # A sum of doubles depends on its order, which must not be the file's.
    persons = persons.sort_values(["case_id", *(feature.name for feature in record.features)])
    warnings = [*gaps(persons, record.features, arrivals.file), *_stand_ins(record, trained)]
    if record.age_filtered and not arrivals.has("age"):
        warnings.append(f"{arrivals.file} has no age column, so everyone counts as of working age.")
    if persons.empty:
        return pd.DataFrame(columns=list(locations), dtype=float), warnings
    predictions = _predict_persons(model, encode(persons, record.features), trained)
    return pd.DataFrame(predictions).groupby(persons["case_id"].to_numpy()).mean(), warnings


def _trained_as(
    record: ModelRecord, locations: Sequence[str], aliases: Mapping[str, str]
) -> dict[str, int | None]:
    """Each location's position in the model. Of several spellings, the longest history counts."""
    spellings, trained = Locations(locations, aliases), dict.fromkeys(locations)
    for at, known in sorted(enumerate(record.locations), key=lambda pair: pair[1].persons):
        if name := spellings.find(known.name):
            trained[name] = at
    return trained


def _predict_persons(
    model: Model, inputs: Floats, trained: Mapping[str, int | None]
) -> dict[str, Floats]:
    record = model.record
    categorical = [feature.categories is not None for feature in record.features]
    pooled = trees.predict(
        model.files[record.pooled.file],
        [
            np.column_stack([inputs, np.full(len(inputs), at)])
            for at in range(len(record.locations))
        ],
        [*categorical, True],
    )
    anywhere = np.average(pooled, axis=0, weights=[known.persons for known in record.locations])
    predictions = dict.fromkeys(trained, anywhere)
    for name, at in trained.items():
        if at is not None:
            own = record.locations[at].trees
            predictions[name] = (
                trees.predict(model.files[own.file], [inputs], categorical)[0]
                if own
                else pooled[at]
            )
    return predictions


def _stand_ins(record: ModelRecord, trained: Mapping[str, int | None]) -> Iterator[str]:
    known = {name: record.locations[at] for name, at in trained.items() if at is not None}
    if small := [name for name in known if not known[name].trees]:
        yield (
            f"The pooled model scores {counted(len(small), 'location')} with under "
            f"{OWN_MODEL_PERSONS} persons in the history: {listed(small, most=10)}."
        )
    if new := [name for name in trained if name not in known]:
        yield (
            f"The pooled model's average over all locations scores {counted(len(new), 'location')} "
            f"with no history: {listed(new, most=10)}. If it spells them otherwise, add [aliases]."
        )
