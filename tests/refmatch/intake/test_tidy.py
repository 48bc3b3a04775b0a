"""The quick way to read a matrix gives just what the general way gives, or leaves it alone."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refmatch.intake import reading, tidy
from tests.support.dialects import as_parquet
from tests.support.tables import cells, read

PLACES = {"capacities": "location,capacity\nNorth,1\nSouth,1\n"}
HEADERS = ["case_id,North,South", ",south,NORTH", '"Case ID",North,South', "id,North,Notes"]
IDS = ["007", "7", "12.0", "é", " A ", '"a,b"', "'=x", "", "Total", "Note: x", "case_id", '"a"b']
PLAIN = ["0.25", "1.000", "-3", "1e-3", "1", "", "NA", " 2 ", ".5", "0.1234567890123456789"]
ODD = ["nan", "inf", "45%", "n/a", "x", '"0,5"', "0x10", "1e999", "1_0", "+1", "1,2"]
LINES = st.tuples(st.sampled_from(IDS), *[st.sampled_from(PLAIN * 6 + ODD)] * 2).map(",".join)


def both_ways(file, data):
    """What each way reads, and whether the quick way took the file."""
    taken, results = [], []

    def watched(*arguments):
        taken.append(tidy.read_tidy_matrix(*arguments))
        return taken[-1]

    for smallest in (0, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(tidy, "SMALLEST_BYTES", smallest)
            patch.setattr(reading, "read_tidy_matrix", watched)
            tables, found = read(PLACES | {file: data})
        table = tables.get("scores")
        about = table and (cells(table), list(table.cells.index), table.headers, table.unreadable)
        results.append((about, found))
    return *results, taken[0] is not None


@settings(max_examples=300)
@given(
    st.sampled_from(HEADERS),
    st.lists(LINES | st.just(""), max_size=4),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "\ufeff"]),
)
def test_both_ways_agree_on_any_csv(header, lines, line_end, mark):
    quick, general, _ = both_ways("scores.csv", mark + line_end.join([header, *lines]))
    assert quick == general


@pytest.mark.parametrize(
    ("file", "data"),
    [
        ("scores.csv", 'id,south,North\r\n"a,b",0.5,NA\r\n\r\n007,,1e-1\r\nTotal,0.5,0.1\r\n'),
        (
            "scores.parquet",
            as_parquet([["id", "south", "North"], ["a,b", 0.5, None], ["007", None, 0.1]]),
        ),
    ],
    ids=["csv", "parquet"],
)
def test_a_tidy_file_is_read_the_quick_way(file, data):
    quick, general, was_quick = both_ways(file, data)
    assert (was_quick, quick) == (True, general)
    assert quick[0][0] == [["a,b", 0.5, None], ["007", None, 0.1]]


@pytest.mark.parametrize("last", [",NA,NA", "Source: a survey,NA,NA"])
def test_a_row_of_nothing_but_na_is_not_taken_for_an_empty_one(last):
    quick, general, _ = both_ways("scores.csv", f"case_id,North,South\nA,0.5,0.1\n{last}\n")
    assert quick == general
