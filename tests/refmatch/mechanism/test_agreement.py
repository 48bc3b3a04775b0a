"""The kernel gives exactly the answers of the literal method."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from refmatch.mechanism import fast, literal
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.instance import Decision
from refmatch.mechanism.sweep import unconstrained_total
from tests.support.problems import awkward_instance


def required_totals(start, rng):
    """No threshold, g_max, and a millionth either side of a total at which a grant changes."""
    between = int(rng.integers(unconstrained_total(start), start.best_total + 1))
    boundary = fast.allocate(start, between).total
    totals = {NO_THRESHOLD, start.best_total, between, boundary - 1, boundary, boundary + 1}
    return sorted(total for total in totals if total <= start.best_total)


@pytest.mark.parametrize(
    ("seed", "draws", "most_cases", "most_locations"),
    [(1, 400, 6, 4), (2, 200, 16, 8), (3, 25, 120, 4)],
    ids=["tiny", "small", "several blocks to a location"],
)
def test_fast_and_literal_agree_on_every_place_and_reason(seed, draws, most_cases, most_locations):
    rng = np.random.default_rng(seed)
    seen = set()
    for _ in range(draws):
        instance = awkward_instance(rng, most_cases, most_locations)
        start = fast.start(instance)
        assert start.admitted.tolist() == literal.admitted(instance).tolist()
        admitted = instance.only(start.admitted)
        for required in required_totals(start, rng):
            expected = literal.settle_equals(admitted, literal.allocate(admitted, required))
            explained = fast.allocate(start, required, with_reasons=True)
            for outcome in (explained, fast.allocate(start, required)):
                assert outcome.total == expected.total
                assert outcome.ranks[start.admitted].tolist() == expected.ranks.tolist()
                assert outcome.locations[start.admitted].tolist() == expected.locations.tolist()
            assert explained.decisions[start.admitted].tolist() == expected.decisions.tolist()
            assert explained.short_by[start.admitted].tolist() == expected.short_by.tolist()
            seen.update(expected.decisions.ravel().tolist())
    assert seen == {one for one in Decision if one < Decision.UNDECIDED}  # the rest need limits


def test_the_kernel_stays_inside_its_arrays_and_never_overflows():
    """Compiled code checks neither. As plain Python on NumPy, it raises for both."""
    program = """
import numpy as np
from refmatch.mechanism import fast
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from tests.support.problems import awkward_instance
rng = np.random.default_rng(8)
for most_cases in [8] * 200 + [72] * 40:
    start = fast.start(awkward_instance(rng, most_cases, spreads=[3, 10**15]))
    for required in (NO_THRESHOLD, start.best_total):
        assert fast.allocate(start, required, with_reasons=True).total >= required
    for required in (NO_THRESHOLD, start.best_total - 2):
        assert fast.allocate(start, required, rule="paced").total >= required
"""
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", program],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
