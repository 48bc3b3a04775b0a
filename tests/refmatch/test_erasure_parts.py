"""These are the small parts that an erasure stands on."""

import random
from contextlib import nullcontext
from dataclasses import replace
from hashlib import sha256

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refmatch.archive import run_files
from refmatch.archive.case_tables import CASE_TABLES, Lines, is_declared
from refmatch.archive.endings import Ending
from refmatch.archive.manifests import RunManifest
from refmatch.archive.seals import sealed
from refmatch.audit.explanation.held import heading_of
from refmatch.audit.mentions import Mentions
from refmatch.audit.rewritten import check_rewritten
from refmatch.audit.searching import Search
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.schema import TABLES
from refmatch.outputs.languages.language import EXPLAIN, SENTENCES
from refmatch.pipeline.erasure.rewriting import manifest_bytes, rewritten
from refmatch.settings import Settings
from tests.support.erasing import without_suites
from tests.support.workspaces import REVIEW, rows
from tests.support.years import fill


def test_an_ending_gives_hashlibs_hash_at_every_length():
    for length in range(200):
        data = random.Random(length).randbytes(length)
        ending = Ending.of(data, 5)
        assert ending.sha256 == sha256(data).hexdigest()
        assert data.endswith(ending.end)
        assert min(length, 5) <= len(ending.end) < 5 + 64


def test_every_file_that_a_run_can_have_is_declared_and_has_a_heading():
    named = [name for name in vars(run_files).values() if str(name).endswith((".csv", ".html"))]
    inputs = {*TABLES, run_files.INFERRED, run_files.UNSCORED, run_files.EARLIER}
    named += map(run_files.input_path, inputs - {"history", "profiles"})
    assert [path for path in named if not is_declared(path)] == []
    assert all(EXPLAIN + heading_of(path) in SENTENCES for path in CASE_TABLES)


TEXT = st.text("a7,\"\n\r'= ", min_size=1, max_size=4)


@given(st.lists(st.tuples(TEXT, TEXT), max_size=6))
def test_a_table_is_cut_into_its_families_rows_whatever_their_cells_hold(table):
    table.sort(key=lambda row: row[0])
    data = csv_bytes(pd.DataFrame(table, columns=["case_id", "reason"]))
    lines = Lines.of(data)
    assert lines.to_bytes() == data
    assert [tuple(row) for case in lines.by_case for row in lines.rows(case)] == table


@pytest.mark.parametrize(
    ("case", "text", "expected"),
    [
        ("A1", "Near A1, a1 and A1's aunt", "Near [withheld], [withheld] and [withheld]'s aunt"),
        ("A1", "Near A1-2, A12 and BA1", None),
        ("A1", "preferences/A1_answers.csv", "preferences/[withheld]_answers.csv"),
        ("A 1", "Near A 1.", "Near [withheld]."),
        ("7", "Sister of case 7, not of 007", "Sister of case [withheld], not of 007"),
        ("7", "Needs 7 beds", None),
        ("007", "007 scored 0.007", "[withheld] scored 0.007"),
    ],
)
def test_only_the_id_itself_is_withheld(case, text, expected):
    assert Mentions.of([case], ["A1-2", "007"]).withheld(text) == (expected or text)


@pytest.mark.parametrize(
    ("data", "is_found"),
    [
        (b"size,case_id\n7,8\n", False),
        (b"size;Case No\n8;7.0\n", True),
        ("case_id\tsize\n7\t2\n".encode("utf-16"), True),
        (b"start,case_id\n1,ID_7\n", True),
        (b"case_id,linked_to\n8,7\n", True),
        (b"case_id,reason\n8,To join 7\n", True),
        (b"location,capacity\nNorth,7\n", False),
    ],
)
def test_a_short_number_is_found_only_where_ids_belong(data, is_found):
    assert Search(["7"], ["8"], Settings()).finds("inbox/any.csv", data) == is_found


def test_a_link_a_doubt_and_a_review_lose_the_family_and_keep_the_seal(local):
    with without_suites():
        run = fill(local, "2026Q1", "ab", REVIEW).finished_run(quarter="2026Q1")
    review = {"g": "0.5", "reviewer": "A planner", "draft": run.manifest.draft_code}
    more = {"review": review, "open_questions": {"deferrals": ["a"]}}
    run = replace(run, manifest=RunManifest.model_validate(run.manifest.model_dump() | more))
    files = {
        "inputs/arrivals.csv": b"case_id,linked_to\na,b\nb,a\n",
        "limits.csv": b"location,counts,maximum\nNorth,children,2\n",
        "report.html": f"From draft {review['draft']}".encode(),
    }
    run = sealed(run.with_files(files))
    other, stored = "erased-0123456789ab", run.manifest.to_bytes()
    run = replace(run, manifest=RunManifest.from_bytes(stored, "manifest.json"))
    stand_ins = {"a": other}
    new = rewritten(run, stored, stand_ins, Search(stand_ins, ["b"], Settings()))
    assert rows(new.files["inputs/arrivals.csv"]) == [{"case_id": "b", "linked_to": other}]
    assert new.manifest.open_questions.deferrals == [other]
    kept = manifest_bytes(new.manifest) + new.files["report.html"]
    gone = [review["draft"], run.manifest.salt, run.manifest.files["inputs/scores.csv"]]
    gone.append(run.manifest.raw_inputs["inbox/2026Q1/scores.csv"])
    assert [text for text in gone if text.encode() in kept] == []
    longest = stored[stored.index(b'"seal"') - 63 :]  # that an ending of any length could keep
    assert longest.endswith(new.manifest.rewritten.published.end)
    assert [text for text in gone if text[-4:].encode() + b'"' in longest[:63]] == []
    assert check_rewritten(new, lambda check: nullcontext())
