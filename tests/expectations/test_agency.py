"""An agency's own suites: what they see, how they fail, and what is stored of them."""

import json
import re
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import great_expectations as gx
import great_expectations.expectations as gxe
import pytest
from great_expectations.core import ExpectationSuiteValidationResultSchema
from great_expectations.expectations.row_conditions import Column

from expectations.agency.judging import judge_suites
from expectations.validation import VALIDATOR
from refmatch.intake.context import Context
from refmatch.intake.findings import TableError, summarise
from refmatch.pipeline.forms import write_forms
from refmatch.pipeline.snapshot import snapshot_of_history
from refmatch.pipeline.suites import SuiteFile, Suites, read_suites, suites_for_folder
from refmatch.pipeline.validate import validate_history
from refmatch.settings import Settings
from refmatch.storage import open_storage
from tests.support.tables import read
from tests.support.workspaces import MODEL_SETTINGS, QUARTER, TABLES, history

# Suites that were written before Great Expectations 1.9 give a condition as text.
pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated as of GX Core 1.9")

PAGE = (Path(__file__).parents[2] / "docs/suites.md").read_text()
ARRIVALS = (
    "Case ID;Size;Case worker;Rent;Seen;Due;Zip\n"
    "007;2;Synthetic Ann;1.200,50;30.06.2026;01.07.2026;02139\n"
    "7;13;Synthetic Bo;900;02.07.2026;01.07.2026;2139\n"
    "A1;9;;80,5;15.01.2026;01.07.2026;10001\n"
    "B2;1;Synthetic Ann;;;;10001\n"
)


def rule(kind, severity="critical", **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs, "severity": severity}


def between(column, **kwargs):
    return rule("column_values_to_be_between", column=column, **kwargs)


def suite(*rules, **more):
    return json.dumps({"name": "ours", "expectations": rules, **more})


def judged(text, table="arrivals", settings=None, **texts):
    tables, _ = read(TABLES | {"arrivals": ARRIVALS} | texts, settings)
    data = text if isinstance(text, bytes) else text.encode()
    suites = Suites({table: SuiteFile(f"suites/{table}.json", data)})
    findings, _ = judge_suites(suites, tables, Context(Settings.model_validate(settings or {})))
    return [finding for finding in findings if finding.severity != "note"]


def places(text, *args, **kwargs):
    return [(one.row, one.column, one.value) for one in judged(text, *args, **kwargs)]


def block(language):
    return re.search(rf"(?s)```{language}\n(.*?)\n```", PAGE)[1]


def test_the_example_in_the_docs_stops_check_match_and_forms_as_written(cli, local, tmp_path):
    local.fill(arrivals="case_id,size,Case worker\n007,2,x\n7,13,x\nA1,9,\nB2,1,x\n")
    local.write("suites/arrivals.json", block("json"))
    reply = cli("check", local, QUARTER)
    assert reply.code == 2
    assert block("text") in reply.out
    assert "Warning: arrivals.csv, row 4, column Case worker" in reply.out
    assert (
        "Note: suites/arrivals.json: the table meets 0 of the suite's 2 expectations." in reply.out
    )
    matched = cli("match", f"{local}/inbox/{QUARTER}")
    assert (matched.code, matched.out) == (2, "")
    assert "expectation 1 of suites/arrivals.json" in matched.err
    with pytest.raises(TableError, match=r"row 3: expectation 1 of suites/arrivals\.json"):
        write_forms(local.storage, QUARTER, tmp_path / "forms", None, VALIDATOR)


WORKER = {"condition_parser": "pandas", "row_condition": '`Case worker` == "Synthetic Ann"'}
ZIP = {"condition_parser": "pandas", "row_condition": 'zip == "2139" and size > 1'}


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (between("size", max_value=12), [(3, "Size", "13")]),
        (between("size", max_value=12, mostly=0.7), []),
        (between("size", max_value=1, **WORKER), [(2, "Size", "2")]),
        (between("rent", max_value=1, **ZIP), [(3, "Rent", "900")]),
        (between("Rent", max_value=1000), [(2, "Rent", "1.200,50")]),
        (between("Seen", max_value="2026-07-01"), [(3, "Seen", "02.07.2026")]),
        (between("Seen", max_value="2026-07-01T00:00:00"), [(3, "Seen", "02.07.2026")]),
        (rule("column_max_to_be_between", column="Size", max_value=12), [(3, "Size", "13")]),
        (rule("column_sum_to_be_between", column="size", max_value=24), [(None, "Size", "25")]),
        (rule("column_values_to_be_of_type", column="size", type_="int64"), []),
        (rule("column_values_to_match_regex", column="size", regex=r"^\d$"), [(3, "Size", "13")]),
        (rule("column_value_lengths_to_equal", column="zip", value=5), [(3, "Zip", "2139")]),
        (
            rule("column_values_to_be_in_set", column="size", value_set=[1, 2, 13]),
            [(4, "Size", "9")],
        ),
        (
            rule("column_values_to_not_be_in_set", column="Case ID", value_set=["007"]),
            [(2, "Case ID", "007")],
        ),
        (
            rule("column_pair_values_a_to_be_greater_than_b", column_A="Due", column_B="Seen"),
            [(3, "Due", "01.07.2026")],
        ),
        (rule("column_pair_values_a_to_be_greater_than_b", column_A="zip", column_B="size"), []),
        (rule("column_to_exist", column="case_id"), []),
        (rule("column_to_exist", column="origin"), [(None, "origin", None)]),
        (rule("table_row_count_to_be_between", min_value=5), [(None, None, "4")]),
        (rule("table_columns_to_match_set", column_set=["case_id", "Zip"], exact_match=False), []),
    ],
)
def test_a_column_is_read_as_what_the_rule_compares_it_with(written, expected):
    assert places(suite(written)) == expected


def test_a_suite_that_great_expectations_saved_runs_with_its_conditions_and_parameters():
    limit = gxe.ExpectColumnValuesToBeBetween(
        column="size",
        max_value={"$PARAMETER": "most"},
        row_condition=(Column("zip") == "10001") & (Column("rent") < 100),
        result_format="BOOLEAN_ONLY",
    )
    saved = gx.ExpectationSuite("ours", [limit], suite_parameters={"most": 0}).to_json_dict()
    assert places(json.dumps(saved).encode("utf-8-sig")) == [(4, "Size", "9")]


@pytest.mark.parametrize("unit", ["cases", "persons"])
def test_size_is_found_through_the_settings_or_counted_from_the_rows(unit):
    text, settings = suite(between("size", max_value=2)), {"capacity": {"unit": unit}}
    persons = "case_id\n7\nA1\nA1\nA1\n"
    assert places(text, settings=settings, arrivals=persons) == [(3, "size", "3")]
    settings["columns"] = {"arrivals": {"size": "Personen"}}
    families = "case_id,Personen\n7,2\nA1,10\n"
    assert places(text, settings=settings, arrivals=families) == [(3, "Personen", "10")]


def test_a_size_that_nothing_gives_is_missing_and_does_not_pass_as_one():
    (found,) = judged(suite(between("size", max_value=2)), arrivals="case_id,n\n7,5\n")
    assert "a column that arrivals does not have" in found.problem


def test_a_cell_that_is_no_number_fails_once_and_hides_no_other_row():
    text = suite(between("size", max_value=12), between("size", min_value=1))
    found = places(text, arrivals="case_id,size\n7,many\nA1,14\n")
    assert found == [(2, "size", "many"), (3, "size", "14")]


def test_a_number_that_reading_has_cleaned_is_not_read_a_second_time():
    settings = {"files": {"decimal": ","}, "report": {"groups": ["rent"]}}
    text, arrivals = suite(between("rent", max_value=2)), "case_id;rent\n7;1,125\nA1;2,5\n"
    assert places(text, settings=settings, arrivals=arrivals) == [(3, "rent", "2.5")]


def test_a_folder_in_an_inbox_has_the_suites_of_its_workspace(workspace):
    workspace.write("suites/scores.json", "{}")
    inside, outside = (open_storage(f"{workspace}/{name}/{QUARTER}") for name in ("inbox", "old"))
    assert list(suites_for_folder(inside).by_table) == ["scores"]
    assert suites_for_folder(outside) == Suites()


def test_every_row_at_fault_is_found():
    arrivals = "case_id,size\n" + "".join(f"c{n},13\n" for n in range(300))
    found = places(suite(between("size", max_value=12)), arrivals=arrivals)
    assert [row for row, _, _ in found] == list(range(2, 302))


def test_scores_and_choices_point_back_to_their_files():
    assert places(suite(between("north", max_value=0.8)), "scores") == [(2, "North", "0.9")]
    filled = suite(rule("column_values_to_not_be_null", column="North"))
    assert places(filled, "scores", scores="case_id,North,West\n7,,1\n") == [(2, "North", None)]
    choices = "case_id,Choice 1,Choice 2\n007,South,West\n7,West,North\n"
    not_west = rule("column_values_to_not_be_in_set", column="Choice 1", value_set=["West"])
    no_third = rule("column_values_to_be_null", column="choice_3")
    found = places(suite(not_west, no_third), "preferences", preferences=choices)
    assert found == [(3, "Choice 1", "West")]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('{"name": "x",\n"expectations": [}', "not valid JSON at line 2"),
        (b'{"name": "\xe9"}', "not valid JSON"),
        ('{"expectations": [], "expectations": []}', "not valid JSON"),
        ("[]", "not a suite"),
        ('{"expectation_suite_name": "old", "expectations": []}', "not a suite"),
        (suite("MARKER"), "expectation 1 has no type"),
        (suite(rule("MARKER")), "expectation 1 is of a type"),
        (suite(between("size", max_valu=1)), "expectation 1 is not valid"),
        (suite(between("size", max_value={"$PARAMETER": "MARKER"})), "expectation 1 is not valid"),
        (suite(between("size", severity="MARKER", max_value=1)), "expectation 1 is not valid"),
        (
            suite(rule("column_values_to_not_be_in_set", column="size", value_set=[13, "MARKER"])),
            "both numbers and text",
        ),
        (suite(between("MARKER", severity="info", max_value=1)), "names a column"),
        (suite(rule("column_values_to_match_regex", column="zip", regex="(MARKER")), "be run"),
        (suite(between("size", max_value=1, **ZIP | {"row_condition": "MARKER > 1"})), "be run"),
        (
            suite(rule("column_values_to_match_like_pattern", column="zip", like_pattern="1%")),
            "be run",
        ),
    ],
)
def test_a_broken_suite_is_one_error_that_names_its_file(text, problem, caplog):
    (found,) = judged(text)
    assert (found.file, found.severity) == ("suites/arrivals.json", "error")
    assert problem in found.problem
    assert "MARKER" not in f"{summarise([found])} {caplog.text}"


def test_no_file_in_the_folder_is_passed_over_in_silence(workspace):
    names = ("Scores.json", "scores.json.bak", "arrival.json", "capacities.yml", "README.txt")
    for name in (*names, "history.json"):
        workspace.write(f"suites/{name}", "{}")
    suites = read_suites(workspace.storage, ["scores"])
    assert suites.by_table == {"scores": SuiteFile("suites/Scores.json", b"{}")}
    assert [(one.file, one.severity, one.suggestion) for one in suites.findings] == [
        ("suites/arrival.json", "error", "arrivals.json"),
        ("suites/capacities.yml", "error", "capacities.json"),
        ("suites/", "warning", None),
    ]
    assert [one.severity for one in suites.not_run([])] == ["warning"]


def test_a_run_records_its_suites_in_results_that_load_and_name_nobody(local):
    names = {"column": "Case worker", "value_set": ["Synthetic Cy"]}
    text = suite(
        between("size", max_value=13, **WORKER),
        rule("column_values_to_be_in_set", "info", **names),
        rule("column_distinct_values_to_equal_set", "warning", **names)
        | {"description": "Synthetic Di", "meta": {"by": "Synthetic Di"}, "notes": "Synthetic Di"},
    )
    local.fill(arrivals=ARRIVALS, eligibility="case_id,North,South,West\nSynthetic Ed,1,1,1\n")
    local.write("suites/arrivals.json", text)
    local.write("suites/overrides.json", suite(rule("table_row_count_to_equal", value=0)))
    run = local.finished_run()
    assert run.manifest.suites_passed == ["suites/arrivals.json"]
    assert list(run.manifest.suites) == ["suites/arrivals.json", "suites/overrides.json"]
    assert run.manifest.suites["suites/arrivals.json"] == sha256(text.encode()).hexdigest()
    assert sum("suites/" in warning for warning in run.manifest.warnings) == 1

    stored = {path: data for path, data in run.files.items() if path.startswith("validation/")}
    assert not re.search("Synthetic (Ann|Bo|Cy|Di|Ed)", f"{stored} {run.manifest}")
    del stored["validation/reading.json"]
    loaded = {path: ExpectationSuiteValidationResultSchema().loads(stored[path]) for path in stored}
    assert len(loaded) > 5
    assert all(one.expectation for result in loaded.values() for one in result.results)
    ours = loaded["validation/suites.arrivals.json"]
    assert (ours.suite_name, [one.success for one in ours.results]) == ("ours", [1, 0, 0])
    assert ours.results[0].expectation.max_value == 13
    assert ours.results[1].result["unexpected_index_list"] == [2, 3, 5]
    assert ours.get_max_severity_failure() == "warning"


def test_the_history_meets_its_suite_and_its_results_are_the_same_each_time(local):
    local.fill(MODEL_SETTINGS, history=history([("North", 30)]))
    local.write("suites/history.json", suite(between("age", min_value=18)))
    snapshot = snapshot_of_history(local.storage)
    first, second = (validate_history(snapshot, VALIDATOR).results for _ in range(2))
    assert first == second
    assert "validation/suites.history.json" in first
    local.write("suites/history.json", suite(between("age", min_value=70)))
    stricter = replace(snapshot, suites=read_suites(local.storage, ["history"]))
    with pytest.raises(TableError, match=r"suites/history\.json is not met .*\(30 times\)"):
        validate_history(stricter, VALIDATOR)
