"""The scores that a quarter uses: supplied in a table, or predicted by a stored model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from refmatch.carryover.carried import Carried
from refmatch.common.wording import counted
from refmatch.intake.cases import ties
from refmatch.intake.table import Table, Tables, roster_among
from refmatch.models.record import Model
from refmatch.placement.eligibility import by_location
from refmatch.placement.inferred import inferred_table
from refmatch.settings import LATEST, ModelSettings, Settings


@dataclass(frozen=True)
class Scores:
    values: pd.DataFrame  # every arriving case by every location, both sorted; NaN is ineligible
    unscored: "pd.Index[str]"  # cases with no working-age member: 0 everywhere, not in the mean
    warnings: tuple[str, ...]
    inferred: Table | None = None

    def preferences_in(self, tables: Tables) -> Table | None:
        return self.inferred or tables.get("preferences")


def score_cases(
    tables: Tables,
    model: Model | None,
    settings: Settings,
    quarter: str | None = None,
    carried: Carried | None = None,
) -> Scores:
    """`model` gives the scores unless they are supplied, and any inferred preferences."""
    # Sorting here is what makes the order of the files' rows and columns irrelevant.
    cases = pd.Index(tables[roster_among(tables)].distinct("case_id"), dtype=object)
    locations, free = (
        tables["capacities"].distinct("location"),
        cases.difference(list(ties(tables))),
    )
    supplied, unscored, warnings = tables.get("scores"), cases[:0], list[str]()
    values = by_location(supplied) if supplied else pd.DataFrame(dtype=float)
    values = values.reindex(index=cases, columns=locations)
    if supplied and model is None and settings.model.version != LATEST:
        warnings.append(
            f"{supplied.file} is supplied, so model {settings.model.version} is not used."
        )
    if model is None or free.empty:
        assert supplied or free.empty  # validation asks for scores or a model
        return Scores(values, unscored, tuple(warnings))

    from refmatch.models import guards, scoring  # XGBoost is slow to import

    arrivals, record = tables["arrivals"], model.record
    arrivals = replace(arrivals, cells=arrivals.cells[arrivals.cells["case_id"].isin(free)])
    scorer = scoring.Scorer(model, arrivals, locations, settings.aliases)
    warnings += [*scorer.warnings(), *(guards.timing(model, quarter, free) if quarter else ())]
    if not supplied:
        predicted = scorer.predict(record.fit)
        unscored = free.difference(predicted.index)
        values = predicted.reindex(free, fill_value=0.0).reindex(cases)
    inferred = None
    if settings.preferences.source == "inferred" and record.out_migration:
        risks = scorer.predict(record.out_migration)
        cap = settings.preferences.max_choices
        inferred = inferred_table(tables, risks, values, cap, carried or Carried())
    warnings += _remarks(model, settings.model, len(unscored))
    return Scores(values, unscored, tuple(warnings), inferred)


def _remarks(model: Model, asked: ModelSettings, unscored: int) -> Iterator[str]:
    if unscored:
        yield (
            f"{counted(unscored, 'case')} with no working-age member took part in full, with no "
            "score and outside the mean."
        )
    record = model.record
    trained = (record.outcome, {part.name for part in record.features}, record.working_age)
    same_method = asked.named_method in (None, record.fit.method)
    if trained != (asked.outcome, set(asked.features), asked.working_age) or not same_method:
        yield (
            f"Model {model.model_id} was trained with other [model] settings, and keeps its own. "
            "Train again to apply the new ones."
        )
