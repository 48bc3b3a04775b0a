"""This works out who is asked for choices, and what each may choose from."""

from dataclasses import dataclass

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import counted, listed
from refmatch.domain.batch import Batch
from refmatch.errors import InputError
from refmatch.placement.seats import room_after_pins


@dataclass(frozen=True)
class Offers:
    """These are the families to ask. Arrays have a row per case and a column per location."""

    quarter: str
    cases: list[str]
    locations: list[str]  # those that some case is offered
    offered: Mask
    scores: Ints
    scored: Mask  # by case
    most_choices: int
    warnings: tuple[str, ...]


def offers_of(name: str, batch: Batch, cap: int) -> Offers:
    """Find what each family is offered. One with a tie or an override is not asked."""
    offered: Mask = batch.offered
    if batch.round:  # a location that placed families have filled is no choice
        offered = offered & (room_after_pins(batch) >= batch.seats_needed[:, None])
    is_first = batch.leaders == np.arange(len(batch.cases))
    free, anywhere = batch.in_lottery & is_first, np.asarray(offered.any(axis=1))
    asked, nowhere = free & anywhere, batch.cases[free & ~anywhere]
    if not asked.any():
        raise InputError(f"No case of {name} has a location to choose, so there is nothing to ask.")
    warnings = []
    if len(nowhere):
        left_out = f"{counted(len(nowhere), 'case')} left out, with no open, eligible location"
        warnings.append(f"{left_out}: {listed(nowhere, most=10)}.")
    if linked := batch.cases[batch.in_lottery & ~is_first].tolist():
        warnings.append(
            f"{counted(len(linked), 'linked case')} not asked, since linked cases have one list. "
            f"Have each answer with the case that it is linked to: {listed(linked, most=10)}."
        )
    shown = np.asarray(offered[asked].any(axis=0))
    longest = int(offered[asked].sum(axis=1).max())
    return Offers(
        quarter=name,
        cases=batch.cases[asked].tolist(),
        locations=batch.locations[shown].tolist(),
        offered=offered[np.ix_(asked, shown)],
        scores=batch.scores[np.ix_(asked, shown)],
        scored=batch.in_mean[asked],
        most_choices=min(cap or longest, longest),
        warnings=tuple(warnings),
    )
