"""Runs of one lottery order at many thresholds, with capacity in cases, that share their work.

The run at the lowest threshold is the *trunk*. A higher threshold refuses whatever the trunk
refuses, and grants whatever the trunk grants for as long as its own slack lasts. So its run is a
*branch*: a copy of the trunk, taken just before the first grant that it cannot afford. Its slack
is by then less than that one grant's loss, so it refuses most later choices without a search.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.completion import Completion, copy_into, copy_of, fix
from refmatch.mechanism.fast import BestInCases
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled, copy_values, entry_point
from refmatch.mechanism.paths import loss_of_choice


class Tally(NamedTuple):
    """This is what a sweep needs to know of one run."""

    total: int
    grants: list[int]  # how many cases got their first choice, their second, and so on


class _Run(NamedTuple):
    """A run's state, part of the way through the order."""

    completion: Completion
    lost: Ints  # a single number: how far the grants so far have lowered the best total
    grants: Ints  # per rank


def tallies(start: BestInCases, order: Ints, required_totals: Sequence[int]) -> list[Tally]:
    """Return what a fresh run would give at each required total. None may pass the best total."""
    choices = start.instance.choices
    slacks, positions = np.unique(
        start.best_total - np.array(required_totals, np.int64), return_inverse=True
    )
    assert (slacks >= 0).all()
    lost = np.zeros((len(slacks), 1), np.int64)
    grants = np.zeros((len(slacks), choices.shape[1]), np.int64)
    trunk = _Run(
        copy_of(start.completion), np.zeros(1, np.int64), np.zeros(choices.shape[1], np.int64)
    )
    _run_branches(trunk, copy_of(start.completion), order, choices, slacks, lost, grants)
    totals = start.best_total - lost[positions, 0]
    return list(map(Tally, totals.tolist(), grants[positions].tolist()))


@entry_point
def _run_branches(
    trunk: _Run,
    spare: Completion,
    order: Ints,
    choices: Ints,
    slacks: Ints,
    lost: Ints,
    grants: Ints,
) -> None:
    """Fill a row of `lost` and of `grants` for each of `slacks`, which must be in rising order.

    Each branch in turn is worked out in `spare`, because the kernel cannot allocate.
    """
    served = 0
    for point in range(len(slacks)):
        served += _serve(trunk, order[served:], choices, slacks[-1], slacks[point])
        branch = _Run(spare, lost[point], grants[point])
        copy_into(branch.completion, trunk.completion)
        copy_values(branch.lost, trunk.lost)
        copy_values(branch.grants, trunk.grants)
        _serve(branch, order[served:], choices, slacks[point], slacks[point])


@compiled
def _serve(run: _Run, cases: Ints, choices: Ints, slack: int, pause_above: int) -> int:
    """Grant each case in turn its first choice that keeps the run's whole loss within `slack`.

    Stop before a grant that would take that loss above `pause_above`, and return how many cases
    were dealt with. A refusal changes nothing, so the next case can be begun afresh.
    """
    completion, lost, grants = run
    for served in range(len(cases)):
        case, left = cases[served], slack - lost[0]
        for rank in range(choices.shape[1]):
            location = choices[case, rank]
            if location == NOWHERE:
                break
            loss = loss_of_choice(completion, case, location, left)
            if loss <= left:
                if lost[0] + loss > pause_above:
                    return served
                fix(completion, case, location)
                lost[0] += loss
                grants[rank] += 1
                break
    return len(cases)
