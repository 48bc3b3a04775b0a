"""What the flow, the report, `diff`, `verify` and a review make of an agency's own suites."""

import json
from decimal import Decimal

import pytest

from refmatch.archive.publishing import publish
from refmatch.errors import InputError
from refmatch.pipeline.request import Answer
from tests.support.workspaces import QUARTER, REVIEW

SUITE = "suites/scores.json"


def north_at_most(bound):
    kwargs = {"column": "North", "max_value": bound}
    rule = {"type": "expect_column_values_to_be_between", "kwargs": kwargs}
    return json.dumps({"name": "ours", "expectations": [rule | {"description": "Synthetic Di"}]})


def test_a_failing_suite_stops_the_flow_and_its_words_stay_out_of_prefect(
    cli, local, prefect_server
):
    local.fill().write(SUITE, north_at_most(0.8))
    reply = cli("run", local, QUARTER)
    assert reply.code == 2
    assert "scores.csv, row 2, column North: expectation 1 of suites/scores.json" in reply.err
    assert "Synthetic Di" in reply.err
    assert local.storage.names("") == ["inbox/", "refmatch.toml", "suites/"]
    stored = b"".join(path.read_bytes() for path in prefect_server.glob("prefect.db*"))
    assert b"expectation 1 of suites/scores.json" in stored
    assert b"Synthetic Di" not in stored


def test_the_report_verify_and_diff_speak_of_suites_only_where_there_are_some(cli, local):
    plain = local.fill().publish()
    assert b"uites" not in plain.files["report.html"]
    assert "suites" not in cli("verify", local).out

    local.write(SUITE, north_at_most(1))
    with pytest.raises(InputError, match=r"suites/scores\.json \(was unset\)"):
        local.publish()
    checked = local.publish("New rules")
    assert f"<dt>Suites passed</dt><dd>{SUITE}</dd>" in checked.files["report.html"].decode()
    assert publish(local.storage, local.finished_run()).status == "unchanged"
    (note,) = cli("verify", local, "--json").json["notes"]
    assert checked.manifest.run_id in note
    assert f"passed {SUITE}" in note

    short, first, second = checked.manifest.suites[SUITE][:12], f"{QUARTER}/v1", f"{QUARTER}/v2"
    assert f"  {SUITE}: unset -> {short}\n0 cases moved" in cli("diff", local, first, second).out
    assert f"  {SUITE}: {short} -> unset\n" in cli("diff", local, second, first).out


def test_a_review_does_not_outlive_a_change_to_a_suite(local):
    local.fill(REVIEW).write(SUITE, north_at_most(1))
    answer = Answer(g=Decimal("0.5"), reviewer="P", draft=local.finished_run().manifest.draft_code)
    assert not local.finished_run(answer=answer).manifest.awaits_review
    local.write(SUITE, north_at_most(2))
    assert local.finished_run(answer=answer).manifest.awaits_review
