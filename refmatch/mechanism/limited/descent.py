"""This searches for the worths that make a Lagrangian bound lowest, by subgradient steps.

Give each party any *worth*, and let each location on its own take the parties whose scores most
pass their worth. No plan's total passes the sum of the worths and of the locations' profits.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.jit import compiled
from refmatch.mechanism.limited.relaxation import Bound

# These affect only speed.
MANY_ROUNDS, FEW_ROUNDS = 150, 60
_FIRST_PACE, _SLOWING, _PATIENCE, _MOMENTUM, _OVERSHOOT = 0.35, 0.6, 8, 0.7, 0.2


class Descent(NamedTuple):
    worth: Floats  # the best so far
    trial: Floats
    times: Floats  # how many locations take each party, at the trial's worths
    direction: Floats
    taken: Floats  # by pair, the sum of the turns in which it was taken, so later ones count more
    state: Floats  # the lowest bound, the pace, the turns since that bound, and all the turns


def descent_from(bound: Bound, pairs: int) -> Descent:
    times, direction = np.zeros((2, len(bound.worth)))
    state = np.array([np.inf, _FIRST_PACE, 0, 0])
    return Descent(bound.worth.copy(), bound.worth.copy(), times, direction, np.zeros(pairs), state)


@compiled
def take(descent: Descent, party: int, pair: int) -> None:
    descent.times[party] += 1
    descent.taken[pair] += descent.state[3] + 1


@compiled
def step(descent: Descent, profit: float, required: float) -> bool:
    """Move on from a trial at which the locations made that profit. Say whether to go on."""
    worth, trial, times, direction, _, state = descent
    bound = profit
    for party in range(len(trial)):
        bound += trial[party]
    state[2] += 1
    state[3] += 1
    if bound < state[0]:
        state[0], state[2] = bound, 0
        for party in range(len(trial)):
            worth[party] = trial[party]
    elif state[2] % _PATIENCE == 0:
        state[1] *= _SLOWING
    length, amiss = 1e-9, 0
    for party in range(len(trial)):
        direction[party] = _MOMENTUM * direction[party] + (1 - _MOMENTUM) * (times[party] - 1)
        length += direction[party] ** 2
        amiss += times[party] != 1
        times[party] = 0
    if state[0] < required - 0.5 or not amiss:
        return False
    aim = required - 1 - _OVERSHOOT * (state[0] - required)
    for party in range(len(trial)):
        trial[party] += state[1] * (bound - aim) / length * direction[party]
    return True


def bound_after(
    descent: Descent, old: Bound, pairs: tuple[Ints, Ints], profit: float, changes: Floats
) -> Bound:
    """Return the bound at the best worths. `changes` has what forcing each pair does to it."""
    worth, turns = descent.worth, descent.state[3]
    total = worth.sum() + profit + (np.abs(worth).sum() + abs(profit)) * 2.0**-40
    ceilings, shares = np.full((2, *old.ceilings.shape), -np.inf)
    ceilings[pairs] = total + changes
    shares[pairs] = descent.taken / (turns * (turns + 1) / 2)
    ceilings = np.minimum(ceilings, old.ceilings)
    return Bound(ceilings.max(axis=1).min(), ceilings, shares, old.prices, worth)
