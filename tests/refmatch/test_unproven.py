"""In persons, a best mean that the search did not prove is never stated as a fact."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
import pytest

import refmatch
from refmatch.archive.folders import write_with_manifest
from refmatch.audit.verification import verify
from refmatch.errors import ThresholdError
from refmatch.mechanism import methods
from refmatch.outputs.offices import offices_workbook
from refmatch.outputs.report.result import highest_g_line, result_lines
from tests.support.dialects import as_text
from tests.support.problems import snug_instance
from tests.support.workspaces import SETTINGS, Workspace

# A search with no nodes misses this problem's best plan.
SNUG = snug_instance(np.random.default_rng(0), cases=20, locations=5)
SCORES = SNUG.scores / 1e6


def filled(workspace, nodes, **more):
    settings = SETTINGS.replace("lotteries = 6", "lotteries = 0")
    places = np.array(list("ABCDE"))
    cases = [f"case{number}" for number in range(len(SCORES))]
    lists = places[SNUG.choices].T
    return workspace.fill(
        f'{settings}[capacity]\nunit = "persons"\nmax_nodes = {nodes}\n',
        arrivals=as_text([["case_id", "size"], *zip(cases, SNUG.sizes, strict=True)]),
        capacities=as_text([["location", "capacity"], *zip(places, SNUG.capacities, strict=True)]),
        scores=as_text([["case_id", *places], *zip(cases, *SCORES.T, strict=True)]),
        preferences=as_text([["case_id", "choice_1"], *zip(cases, lists[0], strict=True)]),
        **more,
    )


@pytest.fixture(scope="module")
def true_g_max():
    return Decimal(methods.start(SNUG).best_total // len(SCORES)).scaleb(-6)


def test_a_g_that_can_be_met_is_not_called_impossible(local, true_g_max):
    with pytest.raises(ThresholdError) as raised:
        filled(local, nodes=0).finished_run(g=true_g_max)
    found, bound = re.search(
        r"best mean found is (\S+);.* as high as (\S+)\.", str(raised.value)
    ).groups()
    assert Decimal(found) < true_g_max <= Decimal(bound)
    assert "highest possible" not in str(raised.value)
    assert local.finished_run(g=Decimal(found)).manifest.summary.g_max == found


def test_the_library_says_so_too(monkeypatch, true_g_max):
    monkeypatch.setattr(methods, "start", partial(methods.start, max_nodes=0))
    problem = refmatch.Problem(SCORES, SNUG.capacities, SNUG.choices, SNUG.sizes)
    with pytest.raises(ThresholdError, match=r"No assignment was found.*g_max is not proven"):
        refmatch.allocate(problem, true_g_max)


@pytest.mark.parametrize(("nodes", "proven"), [(0, False), (5000, True)])
def test_the_terminal_the_form_and_the_report_claim_only_what_is_proven(local, nodes, proven):
    run = filled(local, nodes, overrides="case_id,location,reason\ncase0,A,why\n").publish()
    summary, page = run.manifest.summary, run.files["report.html"].decode()
    claims = [
        "g_max = " in result_lines(summary)[1],
        "most possible" in highest_g_line(summary),
        "g_max_bound" not in summary.as_numbers(),
        *(claim in page for claim in ("Best possible mean", "highest possible", "They cost")),
        "the best possible mean" in page,
    ]
    assert claims == [proven] * len(claims)
    assert verify(local.storage).runs == ["2026Q3/v1"]


@pytest.mark.parametrize(("version", "passes"), [(1, True), (2, False)])
def test_only_format_1_may_lack_the_bound(local, version, passes):
    run = filled(local, nodes=0).finished_run()
    summary = run.manifest.summary.model_copy(update={"g_max_bound": None})
    manifest = run.manifest.model_copy(update={"format_version": version, "summary": summary})
    if version == 1:
        manifest = manifest.model_copy(update={"version": None})
    run = replace(run, manifest=manifest)
    run = run.with_files({"assignments.xlsx": offices_workbook(run)})
    write_with_manifest(local.storage, "fetched", run.files, run.manifest)
    folder = Workspace(f"{local}/fetched")
    failures = verify(folder.storage).failures
    assert ["g_max_bound is nothing" in failure for failure in failures] == [True] * (not passes)
