"""`verify --literal` holds a placement against the slow reference, which shares no search."""

from dataclasses import replace
from types import ModuleType

import numpy as np

from refmatch.archive.run_files import ASSIGNMENTS, DECISIONS
from refmatch.common.arrays import Mask
from refmatch.errors import ArchiveError
from refmatch.mechanism import literal, plain
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.placement.placement import Placement


def require_reference(address: str, placement: Placement) -> None:
    """Compare deferrals, the best total, each grant, the total and, in cases, each reason."""
    start, ours = placement.start, placement.outcome
    method = literal if start.instance.sizes is None and not start.instance.limits else plain
    cases = placement.batch.cases[placement.order]

    def require(path: str, what: str, differs: Mask) -> None:
        if differs.any():
            case = cases[differs][0]
            raise ArchiveError(f"{address}/{path}: the reference gives case {case} another {what}.")

    require(ASSIGNMENTS, "basis", _admitted(method, start.instance) != start.admitted)
    cases, instance = cases[start.admitted], start.instance.only(start.admitted)
    if cases.empty:
        return
    best = method.complete(instance, np.full(len(cases), NOWHERE))
    if literal.total_of(instance, best) != start.best_total:
        raise ArchiveError(f"{address}/{ASSIGNMENTS}: the reference finds another best total.")
    required = placement.totals.required_total - placement.batch.pinned_total
    theirs = method.allocate(instance, required, placement.rule)
    require(ASSIGNMENTS, "choice", theirs.ranks != ours.ranks[start.admitted])
    if method is literal:
        reasons = theirs.decisions != ours.decisions[start.admitted]
        amounts = theirs.short_by != ours.short_by[start.admitted]
        require(DECISIONS, "reason", (reasons | amounts).any(axis=1))
    if theirs.total != ours.total:
        raise ArchiveError(f"{address}/{ASSIGNMENTS}: the reference reaches another total.")


def _admitted(method: ModuleType, instance: Instance) -> Mask:
    if instance.limits:
        instance = replace(instance, limits=instance.limits.maximums_alone())
    everyone = np.ones(len(instance.scores), bool)
    if not len(everyone) or method.complete(instance, np.full(len(everyone), NOWHERE)) is not None:
        return everyone
    return literal.admitted(instance, method.complete)
