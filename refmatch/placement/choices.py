"""These functions settle the list that the mechanism uses for each family."""

from dataclasses import replace

import numpy as np

from refmatch.domain.batch import Batch
from refmatch.domain.following import with_shared_lists
from refmatch.models.ranking import ranked_by_risk
from refmatch.models.scoring import Scorer


def with_capped_choices(batch: Batch, cap: int) -> Batch:
    """Cut each list to the cap. A cap of 0 is none."""
    if not cap or all(len(family.choices) <= cap for family in batch.families):
        return batch
    families = (replace(family, choices=family.choices[:cap]) for family in batch.families)
    return replace(batch, families=tuple(families))


def with_inferred_choices(batch: Batch, scorer: Scorer, cap: int) -> Batch:
    """Rank the locations on offer to each family. One with a pin or no prediction gets no list."""
    fit = scorer.model.record.out_migration
    if fit is None:
        raise ValueError(f"Model {scorer.model.model_id} does not predict out-migration.")
    risks = scorer.predict(fit).drop(index=list(batch.pins), errors="ignore")
    offered = batch.offered[batch.cases.get_indexer(risks.index)]
    names = batch.names_of(ranked_by_risk(risks.to_numpy(np.float64), offered, cap))
    lists = {case: tuple(filter(None, row)) for case, row in zip(risks.index, names, strict=True)}
    families = (replace(one, choices=lists.get(one.case_id, ())) for one in batch.families)
    return with_shared_lists(replace(batch, families=tuple(families)))
