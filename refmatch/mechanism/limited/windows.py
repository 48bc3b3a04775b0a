"""This is the Lagrangian bound for a key, which holds a location's seats within narrow windows.

There is one window for all its seats, and one for each of some groups that share no party. Each
location fills those exactly, with whole parties. Every other row is paid for at its linear price.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.jit import compiled, entry_point
from refmatch.mechanism.limited.descent import Descent, bound_after, descent_from, step, take
from refmatch.mechanism.limited.program import Program
from refmatch.mechanism.limited.relaxation import Bound, net_of

# Where more seats are left, whole parties fit about as well as split ones.
_MOST_SEATS = 250


class _Windows(NamedTuple):
    """The allowed pairs stand in a row, by location and then by group."""

    parties: Ints
    gains: Floats
    seats: Ints
    first_pairs: Ints  # of each group, and then where the last one's end
    of_groups: Ints  # each group's least and most seats
    first_groups: Ints  # of each location, likewise
    of_locations: Ints
    # These hold the best profit for each exact number of seats, at one location at a time.
    before: Floats  # from a group's pairs before each one, with a further layer for each group
    so_far: Floats  # from the groups before each one


def by_windows(program: Program, bound: Bound, required: int, rounds: int) -> Bound:
    """Return a bound that is no higher. It is improved only until it is under `required`."""
    if program.uses[:, :, 0].max() <= 1:
        return bound  # nothing here is worth splitting
    prices, pairs, seats = bound.prices.copy(), [], []
    first_pairs, of_groups, first_groups, of_locations = [0], [], [0], []
    for location in range(program.scores.shape[1]):
        parties = np.flatnonzero(program.allowed[:, location])
        sizes, groups, (whole, *parts) = _windows_at(program, prices, parties, location)
        for group in range(len(parts)):
            members = parties[groups == group]
            pairs.append([members, np.full(len(members), location)])
            seats.append(sizes[groups == group])
            first_pairs.append(first_pairs[-1] + len(members))
        of_groups += parts
        first_groups.append(len(of_groups))
        of_locations.append(whole)
    party, place = np.concatenate(pairs, axis=1)
    gains, fixed, margin = net_of(program, prices)
    most_groups, width = int(np.diff(first_groups).max()) + 1, np.max(of_locations) + 1
    windows = _Windows(
        party.copy(),
        gains[party, place],
        np.concatenate(seats),
        np.array(first_pairs),
        np.array(of_groups),
        np.array(first_groups),
        np.array(of_locations),
        before=np.empty((len(program.scores) + most_groups, width)),
        so_far=np.empty((most_groups, width)),
    )

    descent = descent_from(bound, len(party))
    _descend(windows, descent, required - fixed, rounds)
    losses = np.zeros((2, len(party)))
    profit = _losses(windows, descent.worth, losses, *np.empty((3, width))) + fixed + margin
    if profit == -np.inf:
        return bound._replace(total=-np.inf, ceilings=np.full_like(bound.ceilings, -np.inf))
    # A loss is infinite where a location cannot take a party, or cannot do without it.
    if_taken, if_left = losses.clip(max=max(descent.worth.sum() + profit - required, 0) + 2)
    elsewhere = np.bincount(party, if_left, len(descent.worth))[party] - if_left
    return bound_after(descent, bound, (party, place), profit, -(if_taken + elsewhere))


def _windows_at(
    program: Program, prices: Floats, parties: Ints, location: int
) -> tuple[Ints, Ints, list[tuple[int, int]]]:
    """Return each party's seats and group, and the windows of the location and then of its groups.

    A row that these state in full needs no price, so loses it. Group 0 has the parties left over.
    """
    rows = np.flatnonzero(program.homes == location)  # the first is its seats
    entries = program.rows[parties, location][:, :, None] == rows
    uses = (program.uses[parties, location][:, :, None] * entries).sum(axis=1).T
    seats, groups = uses[0], np.zeros(len(parties), np.int64)
    is_whole = (uses == seats).all(axis=1)
    most = int(min(program.most[rows[is_whole]].min(), seats.sum()))
    if most > _MOST_SEATS:
        return 0 * seats, groups, [(0, 0), (0, 0)]
    windows = [(int(min(max(program.least[rows[is_whole]].max(), 0), most + 1)), most), (0, most)]
    prices[rows[is_whole]] = 0
    for at in np.argsort(-np.abs(prices[rows]), kind="stable"):
        row, members = rows[at], (uses[at] == seats) & (groups == 0)
        stray = int(uses[at][~members].sum())
        if not is_whole[at] and stray < uses[at][members].sum():
            groups[members] = len(windows) - 1
            least = min(max(program.least[row] - stray, 0), most + 1)
            windows.append((int(least), int(min(program.most[row], most))))
            prices[row] *= stray > 0
    return seats, groups, windows


@entry_point
def _descend(windows: _Windows, descent: Descent, required: float, rounds: int) -> None:
    for _ in range(rounds):
        profit = 0.0
        for location in range(len(windows.of_locations)):
            best, seats = _fill(windows, location, descent.trial)
            profit += best
            if best > -np.inf:
                _take_best(windows, location, seats, descent)
        if not step(descent, profit, required):
            return


@compiled
def _layer(windows: _Windows, location: int, group: int, pair: int) -> int:
    first = windows.first_groups[location]
    return int(pair - windows.first_pairs[first] + group - first)


@compiled
def _fill(windows: _Windows, location: int, worth: Floats) -> tuple[float, int]:
    """Fill the tables for one location. Return its best profit, and the seats that that takes."""
    before, so_far, (least, most) = windows.before, windows.so_far, windows.of_locations[location]
    first, end = windows.first_groups[location], windows.first_groups[location + 1]
    for seats in range(most + 1):
        so_far[0, seats] = -np.inf if seats else 0.0
    for group in range(first, end):
        fewest, widest = windows.of_groups[group]
        layer = _layer(windows, location, group, windows.first_pairs[group])
        for seats in range(widest + 1):
            before[layer, seats] = -np.inf if seats else 0.0
        for pair in range(windows.first_pairs[group], windows.first_pairs[group + 1]):
            size, profit = windows.seats[pair], windows.gains[pair] - worth[windows.parties[pair]]
            for seats in range(min(size, widest + 1)):
                before[layer + 1, seats] = before[layer, seats]
            for seats in range(size, widest + 1):
                with_it = before[layer, seats - size] + profit
                before[layer + 1, seats] = max(before[layer, seats], with_it)
            layer += 1
        for seats in range(most + 1):
            best = -np.inf
            for own in range(fewest, min(widest, seats) + 1):
                best = max(best, so_far[group - first, seats - own] + before[layer, own])
            so_far[group - first + 1, seats] = best
    best, taken = -np.inf, 0
    for seats in range(least, most + 1):
        if so_far[end - first, seats] > best:
            best, taken = so_far[end - first, seats], seats
    return best, taken


@compiled
def _take_best(windows: _Windows, location: int, seats: int, descent: Descent) -> None:
    """Trace the tables back to the parties that give the location its best profit."""
    before, so_far, first = windows.before, windows.so_far, windows.first_groups[location]
    for group in range(windows.first_groups[location + 1] - 1, first - 1, -1):
        layer = _layer(windows, location, group, windows.first_pairs[group + 1])
        own, best = windows.of_groups[group, 0], so_far[group - first + 1, seats]
        while so_far[group - first, seats - own] + before[layer, own] < best:
            own += 1
        seats -= own
        for pair in range(windows.first_pairs[group + 1] - 1, windows.first_pairs[group] - 1, -1):
            if before[layer, own] > before[layer - 1, own]:
                take(descent, windows.parties[pair], pair)
                own -= windows.seats[pair]
            layer -= 1


@entry_point
def _losses(
    windows: _Windows, worth: Floats, losses: Floats, later: Floats, earlier: Floats, after: Floats
) -> float:
    """Find what each pair's location loses by taking it, and by leaving it. Return all the profit.

    Going backward, `later` has the best profit of the groups to come, by the seats used before
    them. `after` has that of everything but a group's earlier pairs, by the seats that those use.
    """
    before, so_far, total = windows.before, windows.so_far, 0.0
    for location in range(len(windows.of_locations)):
        best, _ = _fill(windows, location, worth)
        total += best
        (least, most), first = windows.of_locations[location], windows.first_groups[location]
        for seats in range(most + 1):
            later[seats] = 0.0 if seats >= least else -np.inf
        for group in range(windows.first_groups[location + 1] - 1, first - 1, -1):
            fewest, widest = windows.of_groups[group]
            layer = _layer(windows, location, group, windows.first_pairs[group + 1])
            for seats in range(most + 1):
                earlier[seats] = after[seats] = -np.inf
            for own in range(fewest, widest + 1):
                for seats in range(most - own + 1):
                    after[own] = max(after[own], so_far[group - first, seats] + later[seats + own])
                    earlier[seats] = max(earlier[seats], before[layer, own] + later[seats + own])
            for seats in range(most + 1):
                later[seats] = earlier[seats]
            for pair in range(
                windows.first_pairs[group + 1] - 1, windows.first_pairs[group] - 1, -1
            ):
                layer -= 1
                size, profit = (
                    windows.seats[pair],
                    windows.gains[pair] - worth[windows.parties[pair]],
                )
                taking = leaving = -np.inf
                for own in range(widest + 1):
                    with_it = after[own + size] + profit if own + size <= widest else -np.inf
                    taking = max(taking, before[layer, own] + with_it)
                    leaving = max(leaving, before[layer, own] + after[own])
                    after[own] = max(after[own], with_it)
                losses[0, pair], losses[1, pair] = best - taking, best - leaving
    return total
