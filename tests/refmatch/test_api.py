import math
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import refmatch

SCORES = [[0.9, 0.1], [0.2, 0.6]]
LISTS = [[1], [0]]


@pytest.fixture
def problem():
    return refmatch.Problem(SCORES, [1, 1], LISTS)


def test_a_low_threshold_grants_the_choices(problem):
    result = refmatch.allocate(problem, g=0.15)
    assert result.locations.tolist() == [1, 0]
    assert result.held.tolist() == [False, False]
    assert result.mean_score == 0.15


def test_one_millionth_more_holds_the_cases(problem):
    result = refmatch.allocate(problem, g=0.150001)
    assert result.locations.tolist() == [0, 1]
    assert result.held.tolist() == [True, True]
    assert result.mean_score == 0.75


@pytest.mark.parametrize("g", [0.1, np.float32(0.1), Decimal("0.1")])
def test_g_is_the_decimal_that_was_written(g):
    # The double nearest to 0.1 is a little more than 0.1, which three scores of 0.1 would miss.
    assert refmatch.allocate(refmatch.Problem([[0.1]] * 3, [3], [[]] * 3), g).mean_score == 0.1


def test_share_of_max_is_a_share_of_the_best_total(problem):
    assert refmatch.allocate(problem, share_of_max=0.2).mean_score == 0.15
    assert refmatch.allocate(problem, share_of_max=0.200001).mean_score == 0.75


def test_share_of_max_needs_a_positive_best_mean():
    with pytest.raises(refmatch.InputError, match=r"g_max = -0\.500000"):
        refmatch.allocate(refmatch.Problem([[-0.5]], [1], [[]]), share_of_max=0.9)


def test_a_g_above_g_max_states_g_max_rounded_down():
    problem = refmatch.Problem([[1], [1], [0]], [3], [[]] * 3)
    with pytest.raises(refmatch.InfeasibleError, match=r"g_max = 0\.666666;"):
        refmatch.allocate(problem, g=0.666667)


@given(arrays(float, st.tuples(st.integers(1, 9), st.just(2)), elements=st.floats(-1e9, 1e9)))
def test_max_threshold_can_always_be_met(scores):
    problem = refmatch.Problem(scores, [9, 9], [[1]] * len(scores))
    g_max = refmatch.max_threshold(problem)
    assert refmatch.allocate(problem, g_max).mean_score >= g_max
    assert g_max == pytest.approx(scores.max(axis=1).mean(), abs=2e-6)


def test_a_padded_array_means_the_same_as_lists():
    scores = np.random.default_rng(0).random((3, 3))
    from_lists = refmatch.allocate(refmatch.Problem(scores, [1] * 3, [[2], [], [2, 1]]), 0)
    padded = np.array([[2, -1], [-1, -1], [2, 1]], np.int8)
    from_array = refmatch.allocate(refmatch.Problem(scores, [1] * 3, padded), 0)
    assert from_lists.locations.tolist() == from_array.locations.tolist() == [2, 0, 1]


def test_the_callers_arrays_are_neither_changed_nor_kept():
    arguments = np.asfortranarray([[0.9, np.nan], [0.2, 0.6]]), np.array([1, 1]), np.array(LISTS)
    before = [argument.copy() for argument in arguments]
    problem = refmatch.Problem(*arguments)
    refmatch.allocate(problem, 0).locations[:] = 9
    for argument, copy in zip(arguments, before, strict=True):
        np.testing.assert_array_equal(argument, copy)
        argument[:] = 0
    assert refmatch.allocate(problem, 0).locations.tolist() == [0, 1]


def test_a_shortfall_names_its_rows_and_columns():
    scores = [[1, np.nan, np.nan], [1, np.nan, np.nan], [1, 1, 1], [np.nan, np.nan, 1]]
    with pytest.raises(refmatch.InfeasibleError) as raised:
        refmatch.max_threshold(refmatch.Problem(scores, [1, 5, 0], [[]] * 4))
    assert str(raised.value).splitlines()[1:] == [
        "No open location can take: row 3",
        "2 cases can go only to column 0, with 1 seat in all: row 0, row 1",
    ]


def test_sweep_gives_shares_among_the_cases_that_ranked():
    problem = refmatch.Problem([*SCORES, [0.3, 0.3]], [1, 2], [[1], [0], []])
    assert refmatch.sweep(problem, np.array([0.6, 0.1])).to_dict("list") == {
        "g": [0.6, 0.1],
        "mean_score": [0.6, 0.2],
        "top1_share": [0, 1],
        "top3_share": [0, 1],
        "held_share": [1, 0],
    }


def test_shares_are_undefined_if_nobody_ranked():
    assert math.isnan(refmatch.sweep(refmatch.Problem([[1]], [1], [[]]), [0])["top3_share"][0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"scores": [0.1, 0.2]}, "shape"),
        ({"scores": np.empty((0, 2))}, "at least one"),
        ({"scores": [[0.1, 0.2], [0.3]]}, "rectangular"),
        ({"scores": [["0.1", "0.2"], ["a", "b"]]}, "real numbers"),
        ({"scores": [[math.inf, 0], [0, 0]]}, "infinite"),
        ({"scores": [[-math.inf, 0], [0, 0]]}, "infinite"),
        ({"scores": [[1e13, 0], [0, 0]]}, "overflow"),
        ({"scores": np.full((100, 2), 1e9), "preferences": [[]] * 100}, "overflow"),
        ({"capacities": [1]}, "one number for each"),
        ({"capacities": [3, -1]}, r"capacities\[1\] is -1"),
        ({"capacities": [1.5, 1]}, "whole number"),
        ({"capacities": [math.nan, 1]}, "whole number"),
        ({"preferences": [[0]]}, "one list for each"),
        ({"preferences": np.array([0, 1])}, "one list for each"),
        ({"preferences": [[0], [2]]}, r"preferences\[1\] has a choice out of range"),
        ({"preferences": [[-2], []]}, "out of range"),
        ({"preferences": [[0, 1, 0], []]}, "repeated"),
        ({"preferences": [[-1, 0], []]}, "only pad the end"),
        ({"preferences": [[0.5], []]}, "integer"),
        ({"preferences": [[True], []]}, "integer"),
        ({"preferences": [[2**70], []]}, "integer"),
        ({"preferences": [{0, 1}, []]}, "ordered"),
        ({"preferences": None}, "ordered list"),
    ],
)
def test_bad_arrays_are_refused(change, cause):
    arguments = {"scores": SCORES, "capacities": [1, 1], "preferences": LISTS} | change
    with pytest.raises(refmatch.InputError, match=cause):
        refmatch.Problem(**arguments)


@pytest.mark.parametrize(
    ("threshold", "cause"),
    [
        ({}, "exactly one"),
        ({"g": 0.1, "share_of_max": 0.5}, "exactly one"),
        ({"g": math.nan}, "finite"),
        ({"g": "high"}, "must be a number"),
        ({"share_of_max": 97}, "from 0 to 1"),
    ],
)
def test_bad_thresholds_are_refused(problem, threshold, cause):
    with pytest.raises(refmatch.InputError, match=cause):
        refmatch.allocate(problem, **threshold)


def test_the_library_loads_no_heavy_dependency():
    program = (
        "import refmatch, sys; refmatch.allocate(refmatch.Problem([[1]], [1], [[0]]), 0);"
        "print({'prefect', 'great_expectations', 'xgboost', 'boto3'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_sizes_make_capacities_count_persons():
    problem = refmatch.Problem([[0.9, 0.5], [0.8, 0.1]], [3, 3], [[0], [0]], sizes=[2, 2])
    assert refmatch.max_threshold(problem) == 0.65
    results = [refmatch.allocate(problem, g) for g in (0.5, 0.6)]
    assert [(one.locations.tolist(), one.undecided) for one in results] == [
        ([0, 1], 0),
        ([1, 0], 0),
    ]
    assert refmatch.sweep(problem, [0.5, 0.6])["mean_score"].tolist() == [0.5, 0.65]


@pytest.mark.parametrize("sizes", [[1], [1, 0], [1, 1.5], [1, 101], [[1, 1]], ["a", "b"]])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(refmatch.InputError, match="size"):
        refmatch.Problem([[1], [1]], [4], [[], []], sizes)
