import numpy as np

from refmatch.mechanism.lottery import ticket, turn_order


def test_a_ticket_is_what_sha256sum_gives():
    # printf 'test:Zoë' | sha256sum
    assert (
        ticket("test", "Zoë") == "23ef98cf5cc96a6e4ea2b3f49bffe6a1f1d0f684d8b7a934c120166c582b5bc3"
    )


def test_the_lowest_ticket_goes_first_whatever_the_row_order():
    for cases in (["007", "7", "A1", "B2"], ["B2", "7", "007", "A1"]):
        assert [cases[row] for row in turn_order("test", cases)] == ["7", "007", "B2", "A1"]


def test_the_lottery_orders_the_cases_inside_each_tier():
    cases = [f"case {number}" for number in range(60)]
    tiers = np.arange(60) % 3
    expected = sorted(range(60), key=lambda case: (tiers[case], ticket("seed", cases[case])))
    assert turn_order("seed", cases, tiers).tolist() == expected
