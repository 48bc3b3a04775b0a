import numpy as np

from refmatch.mechanism import fast, methods
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.shortfall import bottlenecks
from tests.support.problems import awkward_instance, every_assignment


def test_bottlenecks_are_true_and_account_for_every_case_left_out():
    rng = np.random.default_rng(4)
    most_groups = 0
    for _ in range(1500):
        instance = awkward_instance(rng)
        start = fast.start(instance)
        groups = bottlenecks(start)
        for group in groups:
            usable = (instance.scores[group.cases] != INELIGIBLE) & (instance.capacities > 0)
            assert np.flatnonzero(usable.any(axis=0)).tolist() == group.locations.tolist()
            assert len(group.cases) > group.seats == instance.capacities[group.locations].sum()
        assert sum(len(group.cases) - group.seats for group in groups) == (~start.admitted).sum()
        most_groups = max(most_groups, len(groups))
    assert most_groups >= 3


def test_a_bottleneck_of_whole_families_cannot_be_placed_even_on_its_own():
    rng, only_for_being_whole = np.random.default_rng(4), 0
    for _ in range(900):
        instance = awkward_instance(rng, most_cases=6, most_locations=4, largest=4)
        start = methods.start(instance)
        groups = bottlenecks(start)
        for group in groups:
            assert not len(every_assignment(instance.only(group.cases))[0])
            only_for_being_whole += group.persons <= group.seats
        named = {case for group in groups for case in group.cases}
        assert named >= set(np.flatnonzero(~start.admitted))
    assert only_for_being_whole > 5
