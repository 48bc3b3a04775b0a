"""`refmatch backtest`, and a quick version of `make study`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.intake.table import Table
from refmatch.models.backtest.estimates import Trial
from refmatch.models.recognising import unrecognised
from tests.support.dialects import as_text
from tests.support.erasing import expire
from tests.support.workspaces import QUARTER, history
from tests.support.worlds import backtested, covers, world
from tests.support.years import YEARLY, fill

SETTINGS = '[model]\nfeatures = ["x0", "x1", "x2"]\nmethod = "linear"\n'


@pytest.mark.parametrize("effect", [0, 0.8])
def test_the_augmented_interval_covers_the_true_gain(effect):
    draws = [backtested(seed, effect, "linear") for seed in range(20)]
    assert sum(covers(found["aipw"], truth) for found, truth in draws) >= 17
    above_zero = sum(found["aipw"].low > 0 for found, _ in draws)
    assert above_zero >= 18 if effect else above_zero <= 2


def test_the_model_alone_finds_a_gain_where_there_is_none():
    found, truth = backtested(0, 0, "location_trees")
    assert (truth, covers(found["aipw"], 0)) == (0, True)
    assert found["model_based"].low > 0


def test_the_estimates_by_hand_and_on_any_scale():
    outcomes, real, assigned = np.array([[1.0, 0, 1, 0], [0, 0, 1, 1], [0, 1, 1, 0]])
    predictions, chances = np.array([[0.8, 0.2], [0.4, 0.6]] * 2), np.full((4, 2), 0.5)
    for shift in (0, 400):
        places = real.astype(int), assigned.astype(int)
        found = Trial(outcomes + shift, *places, predictions + shift, chances).estimates()
        gains = {name: estimate.gain for name, estimate in found.items()}
        assert gains == pytest.approx({"model_based": 0, "ipw": 0.5, "aipw": 0.5})


def written(workspace, settings=SETTINGS, **how):
    sample, _ = world(0, 0.8, families=1_000, **how)
    header = ["case_id", "location", "employed", "free_case", "out_migrated", "x0", "x1", "x2"]
    columns = (sample.families, sample.locations, sample.outcomes, sample.families % 2)
    lines = zip(
        *columns, 1 * (sample.inputs[:, 1] > sample.locations - 3), *sample.inputs.T, strict=True
    )
    workspace.write("inbox/history.csv", as_text([header, *lines]))
    workspace.write("refmatch.toml", settings)
    return workspace


def test_it_needs_only_the_history_and_leads_with_the_augmented_estimate(cli, local, browser):
    found = cli("backtest", written(local), "--json").json
    assert found == cli("backtest", local, "--json").json
    for name in ("model_based", "ipw", "aipw"):
        assert found[name]["low"] < found[name]["gain"] < found[name]["high"]
    assert 170 < found["cases"] < 230  # the free half of two fifths
    page = browser.new_page()
    page.goto(Path(found["report"]).as_uri())
    assert f"{100 * found['aipw']['gain']:+.1f} percentage points" in page.inner_text("h1")
    assert "as good as random" in page.inner_text("main")
    assert "almost no chance" not in page.inner_text("main")


def test_placements_that_had_almost_no_chance_are_a_warning(cli, local):
    assert "almost no chance" in cli("backtest", written(local, steering=4)).err


def test_inferred_preferences_give_up_some_of_the_gain(cli, local):
    alone = cli("backtest", written(local), "--json").json
    inferred = f'{SETTINGS}[preferences]\nsource = "inferred"\n[threshold]\nshare_of_max = 0.8\n'
    found = cli("backtest", written(local, inferred), "--json").json
    assert (alone["preferences"], found["preferences"]) == ("none", "inferred")
    assert found["model_based"]["gain"] < alone["model_based"]["gain"]


def test_too_little_history_stores_nothing(cli, local):
    local.write("inbox/history.csv", history([("North", 30), ("South", 30)]))
    local.write("refmatch.toml", '[model]\nfeatures = ["age"]\n')
    reply = cli("backtest", local)
    assert (reply.code, "too little history" in reply.err) == (2, True)
    assert local.storage.names("") == ["inbox/", "refmatch.toml"]


def test_expired_placements_are_left_out_where_their_marks_are_kept(cli, local):
    more = "[retention]\nyears = 1\n[arrivals]\ncumulative = true\n"
    fill(local, "2015Q1", ["OWN-01", "OWN-02"], YEARLY + more).publish(quarter="2015Q1")
    expire(local)
    past = written(local).storage.read("inbox/history.csv").decode()
    local.write("inbox/history.csv", f"{past}OWN-01,North,1,1,0,9,9,9\n")
    found = cli("backtest", local, "--json").json
    assert found["own_placements"] == 1
    assert any("have expired" in warning for warning in found["warnings"])


def test_refmatchs_own_placements_are_left_out_and_counted(cli, local):
    cases = [f"OWN-{number:02d}" for number in range(40)]
    fill(local, QUARTER, cases, north=40).publish()
    before = cli("backtest", written(local), "--json").json
    past = local.storage.read("inbox/history.csv").decode()
    own = "".join(f"{case},North,1,1,0,9,9,9\n" for case in cases)
    local.write("inbox/history.csv", past + own)
    after = cli("backtest", local, "--json").json
    assert (before["own_placements"], after["own_placements"]) == (0, 40)
    assert (after["aipw"], after["trained_on"]) == (before["aipw"], before["trained_on"])
    assert "Left out: 40 cases that refmatch itself placed" in Path(after["report"]).read_text()

    local.write("inbox/history.csv", past.splitlines()[0] + "\n" + own + "9,South,0,1,0,9,9,9\n")
    reply = cli("backtest", local)
    assert (reply.code, "Left out: 40 cases" in reply.err) == (2, True)


def test_cases_that_refmatch_may_have_placed_under_other_ids_are_a_warning(local):
    local.fill().publish()
    cells = {"case_id": ["a-1", "B2", "new", "old"], "arrival_date": ["2026-09-30"] * 3 + [None]}
    table = Table("history", "history.csv", 1, pd.DataFrame(cells, range(2, 6), dtype=object))
    altered, in_quarter = unrecognised(table, read_register(run_ledger(local.storage)))
    assert "1 id much like a placed case's" in altered
    assert "2 cases that arrived in a published quarter" in in_quarter
