"""A thin location, a blank free_case and a newer XGBoost must not give a wrong figure."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from refmatch.audit.verification import verify
from refmatch.errors import InputError
from refmatch.models.backtest.result import backtest
from refmatch.models.scoring import Scorer
from refmatch.models.store import named_model, store_model
from refmatch.settings import ModelSettings, Settings
from tests.support.dialects import as_text
from tests.support.tables import read, trained
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, history
from tests.support.worlds import world

INFERRED = f'{MODEL_SETTINGS}method = "location_mean"\n[preferences]\nsource = "inferred"\n'
PLACES = ["North", "South", "West"]


@cache
def model_of_leaving(west_left, method, west=19):
    """A tenth of 100 persons left the North, and three tenths of 100 the South."""
    rows = [["case_id", "age", "language", "location", "employed", "out_migrated", "arrival_date"]]
    for place, size, left in (("North", 100, 10), ("South", 100, 30), ("West", west, west_left)):
        rows += [
            [f"{place}{n}", 30, "fr", place, n % 2, int(n < left), f"202{n % 4}-01-15"]
            for n in range(size)
        ]
    return trained(as_text(rows), ModelSettings(features=["age", "language"], method=method))


def in_format_1(model):
    stored = json.loads(model.record.to_bytes()) | {"format_version": 1}
    del stored["out_migration"]["is_risk"]
    return named_model(type(model.record).model_validate(stored), model.files)


def risks(model):
    members = read({"arrivals": ARRIVALS}, features={"age": None, "language": ["fr"]})[0]
    scorer = Scorer(model, members["arrivals"].cells, [*PLACES, "New"], {})
    return scorer.predict(model.record.out_migration).loc["007"]


@pytest.mark.parametrize("method", ["location_mean", "pooled_trees"])
def test_a_thin_location_never_looks_safer_than_the_average(method):
    all_left, none_left = (risks(model_of_leaving(left, method)) for left in (19, 0))
    assert all_left["West"] > all_left["South"] > all_left["North"]
    assert none_left["West"] == none_left["New"] == pytest.approx(40 / 219, abs=0.02)


def test_only_a_model_of_out_migration_needs_format_2():
    without = trained(history([("North", 30)]), ModelSettings(features=["age"]))
    assert without.record.format_version == 1
    assert model_of_leaving(19, "location_mean").record.format_version == 2


def test_a_model_in_format_1_predicts_as_it_did_and_its_runs_say_to_train_again(local):
    new = model_of_leaving(19, "location_mean")
    old = in_format_1(new)
    assert risks(old)["West"] == pytest.approx(59 / 219, abs=0.02)
    local.fill(INFERRED, scores=None, preferences=None, arrivals=ARRIVALS)
    for model, warned in ((old, True), (new, False)):
        store_model(local.storage, model)
        warnings = " ".join(local.publish("a new model").manifest.warnings)
        assert ("may rank West too high. Train again" in warnings) == warned
    assert verify(local.storage).modelled == ["2026Q3/v1", "2026Q3/v2"]


def test_an_old_model_with_no_thin_location_needs_no_warning():
    old = in_format_1(model_of_leaving(19, "location_mean", west=20))
    assert not list(Scorer(old, None, PLACES, {}).warnings_on_risks())


@pytest.mark.parametrize(
    ("saved", "installed", "method", "refused"),
    [
        ("3.2.0", "3.0.5", "pooled_trees", True),
        ("3.10.0", "3.9.1", "pooled_trees", True),
        ("3.2.4", "3.2.0", "pooled_trees", False),
        ("3.0.5", "3.2.0-dev", "pooled_trees", False),
        ("3.2.0", "3.0.5", "location_mean", False),
    ],
)
def test_trees_from_a_newer_xgboost_are_refused(monkeypatch, saved, installed, method, refused):
    model = model_of_leaving(0, method)
    model = replace(model, record=model.record.model_copy(update={"xgboost_version": saved}))
    monkeypatch.setattr("xgboost.__version__", installed)
    if refused:
        with pytest.raises(InputError, match=f"{installed} is older.*Upgrade XGBoost to {saved}"):
            risks(model)
    else:
        assert risks(model)["North"] == pytest.approx(0.1, abs=0.06)


def test_verify_blames_an_older_xgboost_and_not_the_files(local, monkeypatch):
    store_model(local.storage, model_of_leaving(0, "pooled_trees"))
    local.fill(MODEL_SETTINGS, scores=None, arrivals=ARRIVALS).publish()
    monkeypatch.setattr("xgboost.__version__", "3.0.5")
    (failure,) = verify(local.storage).failures
    assert "cannot be checked against its model here" in failure
    assert "Upgrade XGBoost" in failure


def backtested(flag):
    """`flag` gives a row's free_case from its family's number and whether it is the first row."""
    sample, _ = world(0, 0.8, families=600)
    first = np.diff(sample.families, prepend=-1) > 0
    columns = (sample.families, sample.locations, sample.outcomes, sample.inputs[:, 0])
    rows = zip(*columns, map(flag, sample.families, first), strict=True)
    text = as_text([["case_id", "location", "employed", "x", "free_case"], *rows])
    settings = {"model": {"features": ["x"], "method": "location_mean"}}
    table = read({"history": text}, settings)[0]["history"]
    return backtest(table, Settings.model_validate(settings), synthetic=True)


def test_a_case_is_free_only_if_some_member_says_so_and_none_denies_it():
    stated = backtested(lambda family, first: "yes" if family % 2 else "no")
    blank = backtested(lambda family, first: "yes" if family % 2 else "")
    on_one_row = backtested(lambda family, first: ("yes" if family % 2 else "no") * bool(first))
    denied = backtested(lambda family, first: "no" if first and not family % 2 else "yes")
    assert 100 < stated.cases < 140  # the free half of two fifths
    for other in (blank, on_one_row, denied):
        assert (other.cases, other.aipw) == (stated.cases, stated.aipw)
    assert "free_case is blank for 300 cases" in blank.warnings[-1]
    assert on_one_row.warnings == stated.warnings


def test_where_blanks_leave_no_free_case_the_error_says_so():
    with pytest.raises(InputError, match=r"too little history.*blank for 300 cases.*Write yes"):
        backtested(lambda family, first: "no" if family % 2 else "")
