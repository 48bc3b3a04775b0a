"""This is a tighter bound, which knows that parties are whole: a Lagrangian relaxation.

It is that of `persons.knapsacks` with a second dimension. Each location takes parties as far as its
two dearest maximums allow, and every other row is paid for at its linear price.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled, entry_point
from refmatch.mechanism.limited.descent import Descent, bound_after, descent_from, step, take
from refmatch.mechanism.limited.program import Program
from refmatch.mechanism.limited.relaxation import Bound, net_of

# A knapsack's table has at most this many cells for each party.
_MOST_CELLS = 700


class _Sacks(NamedTuple):
    """The allowed pairs stand in a row, location by location."""

    starts: Ints  # where each location's pairs begin, and then where the last one's end
    parties: Ints
    gains: Floats
    uses: Ints  # pairs by the two dimensions
    room: Ints  # locations by the two dimensions
    most_shed: Ints  # likewise
    # These are worked in, for one location at a time.
    items: Ints  # its profitable pairs
    profits: Floats
    table: Floats


def by_maximums(program: Program, bound: Bound, required: int, rounds: int) -> Bound:
    """Return a bound that is no higher. It is improved only until it is under `required`."""
    (kept, most_shed), prices = _dimensions(program, bound), bound.prices.copy()
    location, party = np.nonzero(program.allowed.T)
    is_kept = program.rows[party, location][:, :, None] == kept[location][:, None, :]
    uses = (program.uses[party, location][:, :, None] * is_kept).sum(axis=1)
    if uses.max(initial=0) <= 1:
        return bound  # nothing here is worth splitting
    prices[kept] = 0
    gains, fixed, margin = net_of(program, prices)
    starts = np.searchsorted(location, np.arange(len(kept) + 1))
    most = int(np.diff(starts).max())
    work = np.empty(most, np.int64), np.empty(most), np.empty((most + 1) * _MOST_CELLS)
    sacks = _Sacks(
        starts, party.copy(), gains[party, location], uses, program.most[kept], most_shed, *work
    )

    descent = descent_from(bound, len(party))
    _descend(sacks, descent, required - fixed, rounds)
    change, if_left_out = np.zeros(len(party)), np.zeros(len(bound.worth))
    profit = _changes(sacks, descent.worth, change, if_left_out) + fixed + margin
    return bound_after(descent, bound, (party, location), profit, if_left_out[party] + change)


def _dimensions(program: Program, bound: Bound) -> tuple[Ints, Ints]:
    """Pick the two dearest maximums at each location that a small table can hold.

    Return those rows, with the padding row for none, and the most to shed from each.
    """
    count, prices = len(program.most), bound.prices
    at_home = np.where(program.homes[program.rows] == NOWHERE, 0, program.uses)
    paid = np.einsum("ple,ple->pl", at_home, prices[program.rows].clip(min=0))
    net = net_of(program, prices)[0]
    is_wanted = net + paid >= bound.worth[:, None] - 1
    rows, uses = program.rows[is_wanted].ravel(), at_home[is_wanted].ravel()
    wanted, largest = np.bincount(rows, uses, count), np.zeros(count, np.int64)
    np.maximum.at(largest, rows, uses)
    widths = (wanted - program.most).clip(min=0) + 2 * largest
    kept = np.full((program.scores.shape[1], 2), count - 1)
    shed = np.zeros_like(kept)
    is_tight = (wanted + largest > program.most) & (prices >= 0) & (largest > 0)
    for row in np.lexsort((program.most - wanted, -prices * largest)):
        home = program.homes[row]
        if is_tight[row] and kept[home, 1] == count - 1:
            side = int(kept[home, 0] != count - 1)
            if (shed[home, 0] + 1) * (widths[row] + 1) <= _MOST_CELLS:
                kept[home, side], shed[home, side] = row, widths[row]
    return kept, shed


@entry_point
def _descend(sacks: _Sacks, descent: Descent, required: float, rounds: int) -> None:
    for _ in range(rounds):
        profit = 0.0
        for location in range(len(sacks.room)):
            count, first, second = _profitable(sacks, location, descent.trial)
            first, second = _clipped(sacks, location, first, second)
            width, cells = second + 1, (first + 1) * (second + 1)
            _fill(sacks, count, -1, first, second)
            for item in range(count - 1, -1, -1):
                pair, cell = sacks.items[item], item * cells + first * width + second
                if sacks.table[cell + cells] < sacks.table[cell]:
                    first = max(first - sacks.uses[pair, 0], 0)
                    second = max(second - sacks.uses[pair, 1], 0)
                else:
                    profit += sacks.profits[item]
                    take(descent, sacks.parties[pair], pair)
        if not step(descent, profit, required):
            return


@entry_point
def _changes(sacks: _Sacks, worth: Floats, change: Floats, if_left_out: Floats) -> float:
    """To send a party somewhere, that knapsack must take it and every other must do without.

    `if_left_out` gets what all the knapsacks lose without the party, and `change` what one of them
    then gains by taking it. Return their profit as they stand.
    """
    uses, profit = sacks.uses, 0.0
    for location in range(len(sacks.room)):
        count, first, second = _profitable(sacks, location, worth)
        pairs = range(sacks.starts[location], sacks.starts[location + 1])
        more_first = more_second = 0
        for pair in pairs:
            more_first = max(more_first, uses[pair, 0])
            more_second = max(more_second, uses[pair, 1])
        widest = _clipped(sacks, location, first + more_first, second + more_second)
        _fill(sacks, count, -1, *widest)
        dropped = _shed(sacks, count, widest, first, second)
        profit -= dropped
        for pair in pairs:
            more = _shed(sacks, count, widest, first + uses[pair, 0], second + uses[pair, 1])
            change[pair] = sacks.gains[pair] - worth[sacks.parties[pair]] - (more - dropped)
        widest = _clipped(sacks, location, first, second)
        for item in range(count):
            pair, kept, left = sacks.items[item], 0.0, 0.0
            if dropped:
                _fill(sacks, count, item, *widest)
                kept = _shed(sacks, count, widest, first, second)
                left = _shed(sacks, count, widest, first - uses[pair, 0], second - uses[pair, 1])
            change[pair] = left + sacks.profits[item] - kept
            if_left_out[sacks.parties[pair]] += dropped - left - sacks.profits[item]
            profit += sacks.profits[item]
    return profit


@compiled
def _profitable(sacks: _Sacks, location: int, worth: Floats) -> tuple[int, int, int]:
    """List the pairs that gain more than their party's worth. Return their number and excess."""
    count, first, second = 0, -sacks.room[location, 0], -sacks.room[location, 1]
    for pair in range(sacks.starts[location], sacks.starts[location + 1]):
        profit = sacks.gains[pair] - worth[sacks.parties[pair]]
        if profit > 0:
            sacks.items[count], sacks.profits[count] = pair, profit
            count += 1
            first += sacks.uses[pair, 0]
            second += sacks.uses[pair, 1]
    return count, first, second


@compiled
def _clipped(sacks: _Sacks, location: int, first: int, second: int) -> tuple[int, int]:
    """Limit what is to be shed to what the table holds. To shed less only raises the bound."""
    most = sacks.most_shed
    return min(max(first, 0), most[location, 0]), min(max(second, 0), most[location, 1])


@compiled
def _fill(sacks: _Sacks, count: int, spared: int, first: int, second: int) -> None:
    """Fill layer r with the least profit lost in shedding each two amounts from r of the items."""
    table, width, cells = sacks.table, second + 1, (first + 1) * (second + 1)
    for cell in range(cells):
        table[cell] = np.inf if cell else 0.0
    for item in range(count):
        pair, above = sacks.items[item], item * cells
        profit = np.inf if item == spared else sacks.profits[item]
        for one in range(first + 1):
            here, lower = above + one * width, above + max(one - sacks.uses[pair, 0], 0) * width
            for other in range(width):
                by_dropping = table[lower + max(other - sacks.uses[pair, 1], 0)] + profit
                table[cells + here + other] = min(table[here + other], by_dropping)


@compiled
def _shed(sacks: _Sacks, count: int, widest: tuple[int, int], first: int, second: int) -> float:
    row = count * (widest[0] + 1) + min(max(first, 0), widest[0])
    return float(sacks.table[row * (widest[1] + 1) + min(max(second, 0), widest[1])])
