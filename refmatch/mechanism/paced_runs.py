"""Runs of the paced rule with capacity in cases, many to one call of the kernel.

Each threshold releases its own amounts from the first turn, so these runs cannot branch from one
another. They share their memory instead, and need no Python between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism import pacing
from refmatch.mechanism.completion import Completion, copy_into, copy_of
from refmatch.mechanism.instance import Decision
from refmatch.mechanism.jit import compiled, copy_values, entry_point
from refmatch.mechanism.menus import new_menus
from refmatch.mechanism.paths import PathJudge

_grant_paced = compiled(pacing.grant_paced)


class PacedRuns(NamedTuple):
    """The first two fields have a row for each run. The rest are those of the last run."""

    unspent: Ints  # the slack that is left at the end
    grants: Ints  # how many cases got their first choice, their second, and so on
    completion: Completion
    decisions: Ints
    short_by: Ints


def amounts_of(slacks: Sequence[int], turns: int) -> Ints:
    """Return a row for each slack: how much of it is released at each turn."""
    return np.array([pacing.releases(slack, turns) for slack in slacks])


def run_paced(
    best: Completion, order: Ints, amounts: Ints, choices: Ints, with_reasons: bool = False
) -> PacedRuns:
    """Serve `order` once for each row of `amounts`, each time starting from `best`."""
    completion = copy_of(best)._replace(scores=best.scores.copy())  # menus narrow them
    runs = PacedRuns(
        unspent=np.zeros(len(amounts), np.int64),
        grants=np.zeros((len(amounts), choices.shape[1]), np.int64),
        completion=completion,
        decisions=np.zeros_like(choices),
        short_by=np.zeros_like(choices),
    )
    judge = PathJudge(completion, np.zeros(1, np.int64), with_reasons, new_menus(len(best.price)))
    _run_each(judge, best, order, amounts, choices, runs.decisions, runs.short_by, *runs[:2])
    return runs


@entry_point
def _run_each(
    judge: PathJudge,
    best: Completion,
    order: Ints,
    amounts: Ints,
    choices: Ints,
    decisions: Ints,
    short_by: Ints,
    unspent: Ints,
    grants: Ints,
) -> None:
    for run in range(len(amounts)):
        if run:
            copy_into(judge.completion, best)
            copy_values(judge.completion.scores, best.scores)
            for index in range(decisions.size):
                decisions.flat[index] = short_by.flat[index] = 0
            judge.slack[0] = 0
        _grant_paced(judge, order, amounts[run], choices, decisions, short_by)
        unspent[run] = judge.slack[0]
        for case in range(len(choices)):
            for rank in range(choices.shape[1]):
                grants[run, rank] += decisions[case, rank] == Decision.GRANTED.value
