"""A table reads the same however it was saved, and no bytes can crash the reader."""

import unicodedata

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refmatch.common.csv_files import csv_bytes, stored_rows
from tests.support.dialects import WORKBOOKS, as_parquet, as_text
from tests.support.tables import cells, problems, read
from tests.support.workspaces import TABLES

PLACES = ["Genève", "St. Paul, MN", "North; East", 'The "Bay"', "Zürich", "12", "NA", "Des Moines"]
CASES = ["007", "7", "NA", "A-1", "12", "é 5", "a,b", "1E5", "TRUE"]
RESPELLINGS = [str, str.upper, str.lower, " {} ".format, lambda text: text.replace(" ", "  ")]


@st.composite
def score_tables(draw):
    """Locations, cases, and scores in thousandths."""
    places = draw(st.lists(st.sampled_from(PLACES), min_size=2, max_size=5, unique=True))
    cases = draw(st.lists(st.sampled_from(CASES), min_size=1, max_size=5, unique=True))
    row = st.lists(st.none() | st.integers(0, 999), min_size=len(places), max_size=len(places))
    return places, cases, [draw(row) for _ in cases]


@st.composite
def laid_out(draw, rows):
    """With a title, a margin, empty rows and totals. Also the numbers of the rows of data."""
    header, *body = rows
    margin = [None] * draw(st.integers(0, 2))
    lines = draw(st.sampled_from([[], [["Scores for the quarter"]], [["Export"], [], []]]))[:]
    lines.append(margin + header)
    data_rows = []
    for row in body:
        lines += [[]] * draw(st.integers(0, 1))
        lines.append(margin + row)
        data_rows.append(len(lines))
    if draw(st.booleans()):
        lines.append([*margin, "Total", *[1] * (len(header) - 1)])
    return lines, data_rows


def assert_read_back(file, data, table, data_rows=None):
    places, cases, scores = table
    capacities = as_text([["location", "capacity"], *([place, 1] for place in places)])
    tables, found = read({"capacities": capacities, file: data})
    assert problems(found) == []
    got = tables["scores"].cells
    assert got["case_id"].tolist() == cases
    expected = pd.DataFrame(scores, dtype=float).to_numpy() / 1000
    assert tables["scores"].matrix[places].to_numpy() == pytest.approx(
        expected, abs=0, rel=0, nan_ok=True
    )
    assert data_rows in (None, got.index.tolist())


@pytest.mark.parametrize(
    "scores",
    [[[None, 0], [400, None], [0, 0], [401, None]], [[None, 200], [2, 201], [5, None], [0, 0]]],
)
def test_a_few_scores_that_happen_to_add_up_do_not_make_a_family_a_total(scores):
    places, cases = ["North", "South"], ["007", "é 5", "7", "NA"]
    body = [
        [case, *(one and one / 1000 for one in row)]
        for case, row in zip(cases, scores, strict=True)
    ]
    assert_read_back("scores.csv", as_text([["case_id", *places], *body]), (places, cases, scores))


@settings(max_examples=300)
@given(score_tables(), st.data())
def test_text_in_any_dialect_reads_back_equal(table, data):
    def any_of(*options):
        return data.draw(st.sampled_from(options))

    places, cases, scores = table
    encoding = any_of("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    form = "NFC" if encoding == "cp1252" else any_of("NFC", "NFD")
    mark, missing, percent = any_of(".", ","), any_of("", "NA", "n/a", "-", "#N/A"), any_of(0, 1)

    def written(score):
        if score is None:
            return missing
        return (f"{score / 10}%" if percent else f"{score / 1000}").replace(".", mark)

    header = [any_of("case_id", "Case ID", "Family no.", "")]
    header += [unicodedata.normalize(form, any_of(*RESPELLINGS)(place)) for place in places]
    body = [[case, *map(written, row)] for case, row in zip(cases, scores, strict=True)]
    lines, data_rows = data.draw(laid_out([header, *body]))
    dialect = (any_of(",", ";", "\t"), encoding, any_of("\n", "\r\n", "\r"), any_of(0, 1))
    text = as_text(lines, *dialect, sep_line=any_of(0, 1))
    assert_read_back(any_of("scores.csv", "Scores.TSV"), text, table, data_rows)


@pytest.mark.parametrize("extension", [*WORKBOOKS, "parquet"])
@settings(max_examples=15)
@given(score_tables(), st.data())
def test_workbooks_and_parquet_read_back_equal(extension, table, data):
    places, cases, scores = table
    rows = [["case_id", *places]]
    for case, row in zip(cases, scores, strict=True):
        rows.append([case, *(None if score is None else score / 1000 for score in row)])
    if extension == "parquet":
        assert_read_back("scores.parquet", as_parquet(rows), table)
    else:
        rows = [[float(cell) if cell in ("7", "12") else cell for cell in row] for row in rows]
        lines, data_rows = data.draw(laid_out(rows))
        assert_read_back(f"scores.{extension}", WORKBOOKS[extension](lines), table, data_rows)


FRAGMENTS = [
    *("case_id", "location", "capacity", "choice_1", "rank", "choices", "submitted_at", "size"),
    *("North", "South", "1", "2", "1.000", "5%", "Total", "sep=", "1/2/26", "[", "]", "é", "²"),
    *([","] * 8 + ["\n"] * 6 + [";", "\t", "\r", '"', "'", " ", "\0"]),
]
NAMES = st.sampled_from(["capacities", "arrivals", "scores", "preferences", "history"])


@settings(max_examples=600)
@given(NAMES, st.binary() | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map("".join))
def test_any_bytes_give_a_table_or_an_error(name, data):
    tables, found = read({"capacities": TABLES["capacities"], name: data})
    assert name in tables or problems(found)


@pytest.mark.parametrize("save", [*WORKBOOKS.values(), as_parquet])
@settings(max_examples=15)
@given(st.data())
def test_a_damaged_file_gives_a_table_or_an_error(save, data):
    whole = save([["location", "capacity"], ["North", 1]])
    start, patch = (
        4 + data.draw(st.integers(0, 99)) * len(whole) // 100,
        data.draw(st.binary(max_size=20)),
    )
    rest = whole[start + len(patch) :] * data.draw(st.booleans())
    tables, found = read({"capacities": whole[:start] + patch + rest})
    assert tables or problems(found)


@given(st.lists(st.text("=+-@'\t\r\n\",1a "), min_size=1, max_size=5))
def test_our_csv_starts_no_formula_and_reads_back(texts):
    data = csv_bytes(pd.DataFrame({"=name": texts, "n": 1}))
    assert stored_rows(data) == [["=name", "n"], *([text, "1"] for text in texts)]
    for line in data.decode().split(",1\n")[1:-1]:
        assert not line.lstrip('"').startswith(("=", "@", "\t", "+a", "-a"))


def test_our_csv_reads_back_through_the_inbox():
    names = ["=1+1", "+x", "-x", "@x", "'=x", "<b>", "${x}", "../x", "-5"]
    tables, found = read({"capacities": csv_bytes(pd.DataFrame({"location": names}))})
    assert (cells(tables["capacities"]), found) == ([[name] for name in names], [])
