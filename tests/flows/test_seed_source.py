"""Every account of a run says whether its seed was drawn or supplied."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from refmatch.archive.publishing import publish
from tests.support.workspaces import QUARTER, SETTINGS

UNSEEDED = SETTINGS.replace('seed = "test"', "")


@pytest.mark.parametrize(("settings", "source"), [(SETTINGS, "supplied"), (UNSEEDED, "drawn")])
def test_the_report_explain_and_verify_all_say_which(cli, local, tmp_path, settings, source):
    run = local.fill(settings).publish()
    assert f"<dt>The seed was</dt><dd>{source.title()}" in run.files["report.html"].decode()
    assert f"It was {source}" in cli("explain", local, QUARTER, "007").out
    assert cli("explain", local, QUARTER, "007", "--json").json["seed_source"] == source
    cli("fetch", local, QUARTER, "--out", tmp_path / "run")
    for target in (local, tmp_path / "run"):
        assert f"seed for {QUARTER} was {source}" in cli("verify", target).out
        assert cli("verify", target, "--json").json["seeds"] == {QUARTER: source}


def test_the_first_use_of_a_seed_settles_its_source(local):
    drawn = local.fill(UNSEEDED).finished_run().manifest.seed
    assert local.finished_run(seed=drawn).manifest.seed_drawn is True
    local.fill(UNSEEDED, quarter="2026Q4").finished_run(quarter="2026Q4", seed="lucky")
    assert local.finished_run(quarter="2026Q4").manifest.seed_drawn is False


@pytest.mark.parametrize(
    ("claim", "failure"),
    [(True, 'is "drawn", but lottery/2026Q3.json has "supplied"'), (None, "does not say whether")],
)
def test_a_run_cannot_hide_that_its_seed_was_supplied(cli, local, claim, failure):
    run = local.fill().finished_run()
    manifest = run.manifest.model_copy(update={"seed_drawn": claim})
    publish(local.storage, replace(run, manifest=manifest))
    reply = cli("verify", local)
    assert (reply.code, failure in reply.err) == (4, True)


@pytest.mark.parametrize("source", ["drawn", "supplied"])
def test_for_a_run_in_format_1_only_the_workspace_knows(cli, local, tmp_path, source):
    local.copy_from(Path(__file__).parents[1] / "archives/format-1")
    key = f"lottery/{QUARTER}.json"
    local.write(key, json.dumps(json.loads(local.storage.read(key)) | {"drawn": source == "drawn"}))
    assert cli("verify", local, "--json").json["seeds"] == {QUARTER: source}
    assert cli("explain", local, QUARTER, "007", "--json").json["seed_source"] == source
    cli("fetch", local, QUARTER, "--out", tmp_path / "run")
    assert cli("verify", tmp_path / "run", "--json").json["seeds"] == {QUARTER: "unknown"}
