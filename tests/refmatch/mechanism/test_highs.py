"""HiGHS gives right answers beside a caller's own solves, and its failure is never an answer."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import highspy
import numpy as np
import pytest

from refmatch.errors import RefmatchError
from refmatch.mechanism import plain
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.persons import highs
from refmatch.mechanism.persons.packing import Packing

# Only the two families of 2 fill the first location, so this has one plan.
PACKING = Packing(np.ones((3, 2), np.int64), np.array([2, 3, 2]), np.array([4, 3]))


def ours():
    plan, proven = highs.solve(PACKING, 0, 100, best=True)
    return plan.tolist(), proven


def theirs():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.addConstr(solver.addIntegral(0, 3) >= 1)
    return solver.run()


@pytest.mark.parametrize("order", [(theirs, ours, theirs), (ours, theirs, ours)])
def test_a_thread_may_also_solve_with_another_number_of_threads(order):
    right = {ours: ([0, 1, 0], True), theirs: highspy.HighsStatus.kOk}
    with ThreadPoolExecutor(1) as thread:
        assert list(thread.map(lambda solve: solve(), order)) == [right[one] for one in order]


@pytest.mark.parametrize("call", ["passModel", "run"])
def test_an_error_status_is_an_error(monkeypatch, call):
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(RefmatchError, match="HiGHS failed"):
        ours()


def test_the_reference_does_not_take_a_failure_for_no_plan(monkeypatch):
    failed = SimpleNamespace(status=4, x=None, message="Solve error")
    monkeypatch.setattr(plain, "milp", lambda *_, **__: failed)
    instance = Instance(PACKING.scores, PACKING.room, np.full((3, 1), NOWHERE), PACKING.sizes)
    with pytest.raises(RefmatchError, match="gave no answer: Solve error"):
        plain.complete(instance, np.full(3, NOWHERE))
