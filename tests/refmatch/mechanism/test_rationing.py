from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from refmatch.mechanism import methods
from refmatch.mechanism.rationing import share_of, widened
from tests.support.problems import awkward_instance, every_assignment


def test_a_share_is_rounded_up_and_the_last_quarter_has_everything():
    remainder = np.array([0, 1, 8, 9])
    assert share_of(remainder, 4).tolist() == [0, 1, 2, 3]
    assert share_of(remainder, 1).tolist() == remainder.tolist()


def by_the_written_rule(offer, remainder, fits):
    offer, opened = offer.copy(), []
    while not fits(offer):
        can_open = np.flatnonzero(offer < remainder).tolist()
        opened.append(min(can_open, key=lambda at: Fraction(offer[at] + 1, remainder[at])))
        offer[opened[-1]] += 1
    for location in reversed(opened):
        offer[location] -= 1
        offer[location] += not fits(offer)
    return offer


@pytest.mark.parametrize("largest", [None, 4], ids=["cases", "persons"])
def test_seats_are_added_by_the_written_rule_and_none_is_spare(largest):
    rng, wider = np.random.default_rng(7), 0
    for _ in range(800):
        instance = awkward_instance(rng, most_cases=5, most_locations=4, largest=largest)
        remainder = instance.capacities + rng.integers(4, size=len(instance.capacities))

        def fits(seats, instance=instance):
            return len(every_assignment(replace(instance, capacities=seats))[0]) > 0

        def found_to_fit(seats, instance=instance):
            return methods.everyone_fits(replace(instance, capacities=seats))

        if fits(remainder):
            share = share_of(remainder, rng.integers(2, 5))
            offer = widened(share, remainder, remainder, found_to_fit)
            assert offer.tolist() == by_the_written_rule(share, remainder, fits).tolist()
            for one_seat in np.eye(len(offer), dtype=int)[offer > share]:
                assert not fits(offer - one_seat)
            wider += (offer > share).sum() > 1
    assert wider > 10
