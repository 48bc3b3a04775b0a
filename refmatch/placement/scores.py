"""A stored model scores the families of a batch that has no scores supplied."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from refmatch.common.wording import counted
from refmatch.domain.batch import Batch
from refmatch.models import guards
from refmatch.models.record import Model
from refmatch.models.scoring import Scorer
from refmatch.settings import ModelSettings, Settings


def scorer_of(batch: Batch, model: Model | None, settings: Settings) -> Scorer | None:
    """Return the model's view of the families without a tie, or None if either is lacking."""
    free = batch.cases[~batch.pinned_by("tie")]
    if model is None or batch.members is None or free.empty:
        return None
    members = batch.members[batch.members["case_id"].isin(free)]
    return Scorer(model, members, batch.locations.tolist(), settings.aliases)


def with_predicted_scores(batch: Batch, scorer: Scorer) -> tuple[Batch, pd.DataFrame]:
    """Return the scored batch, and the same scores by name for the last check.

    A family with no working-age member scores 0 everywhere, and is left out of the mean.
    """
    predicted = scorer.predict(scorer.model.record.fit)
    unscored = frozenset(scorer.cases).difference(predicted.index)
    scores = predicted.reindex(scorer.cases, fill_value=0.0)
    return replace(batch.with_scores(scores), unscored=unscored), scores


def model_warnings(
    batch: Batch, scorer: Scorer, asked: ModelSettings, quarter: str, file: str
) -> Iterator[str]:
    """Yield each reason to trust the model less on this batch, whose persons are in `file`."""
    model, record = scorer.model, scorer.model.record
    yield from scorer.warnings(file)
    if batch.inferred:
        yield from scorer.warnings_on_risks()
    yield from guards.timing(model, quarter, scorer.cases)
    if batch.unscored:
        yield (
            f"{counted(len(batch.unscored), 'case')} with no working-age member took part in "
            "full, with no score and outside the mean."
        )
    trained = (record.outcome, {part.name for part in record.features}, record.working_age)
    same_method = asked.named_method in (None, record.fit.method)
    if trained != (asked.outcome, set(asked.features), asked.working_age) or not same_method:
        yield (
            f"Model {model.model_id} was trained with other [model] settings, and keeps its own. "
            "Train again to apply the new ones."
        )
