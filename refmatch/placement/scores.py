"""The scores that a quarter uses: supplied in a table, or predicted by a stored model."""

from dataclasses import dataclass, replace

import pandas as pd

from refmatch.intake.cases import ties
from refmatch.intake.numbers import numbers
from refmatch.intake.table import Table, Tables, location_columns, roster_among
from refmatch.models.record import Model
from refmatch.settings import LATEST, Settings
from refmatch.wording import counted


@dataclass(frozen=True)
class Scores:
    values: pd.DataFrame  # every arriving case by every location, both sorted; NaN is ineligible
    unscored: "pd.Index[str]"  # cases with no working-age member: 0 everywhere, not in the mean
    warnings: tuple[str, ...]


def score_cases(tables: Tables, model: Model | None, settings: Settings) -> Scores:
    # Sorting here is what makes the order of the files' rows and columns irrelevant.
    cases = pd.Index(tables[roster_among(tables)].distinct("case_id"), dtype=object)
    locations = tables["capacities"].distinct("location")
    asked = settings.model
    if "scores" in tables:
        values = by_location(tables["scores"]).reindex(index=cases, columns=locations)
        unused = f"{tables['scores'].file} is supplied, so model {asked.version} is not used."
        return Scores(values, cases[:0], () if asked.version == LATEST else (unused,))
    free = cases.difference(list(ties(tables)))
    if free.empty:
        return Scores(pd.DataFrame(index=cases, columns=locations, dtype=float), cases[:0], ())
    assert model is not None  # validation asks for one or the other

    from refmatch.models.scoring import predict_cases  # XGBoost is slow to import

    arrivals = tables["arrivals"]
    arrivals = replace(arrivals, cells=arrivals.cells[arrivals.cells["case_id"].isin(free)])
    predicted, warnings = predict_cases(model, arrivals, locations, settings.aliases)
    unscored = free.difference(predicted.index)
    if len(unscored):
        warnings.append(
            f"{counted(len(unscored), 'case')} with no working-age member took part in full, "
            "with no score and outside the mean."
        )
    record = model.record
    trained_for = (record.outcome, {part.name for part in record.features}, record.working_age)
    if trained_for != (asked.outcome, set(asked.features), asked.working_age):
        warnings.append(
            f"Model {model.model_id} was trained with other [model] settings, and keeps its own. "
            "Train again to apply the new ones."
        )
    return Scores(predicted.reindex(free, fill_value=0.0).reindex(cases), unscored, tuple(warnings))


def by_location(table: Table) -> pd.DataFrame:
    """The numbers of scores or eligibility, labelled by case and location."""
    cells = table.cells.set_index("case_id")[location_columns(table)]
    return pd.DataFrame(numbers(cells), cells.index, cells.columns)
