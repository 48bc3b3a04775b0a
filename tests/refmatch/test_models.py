import json
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from refmatch.errors import ArchiveError, InputError
from refmatch.models.store import load_model, store_model
from refmatch.settings import ModelSettings, Settings
from tests.support import tables
from tests.support.workspaces import ARRIVALS, TABLES, history, shuffled

SETTINGS = ModelSettings(features=["age", "language"])


def trained(text, settings=SETTINGS):
    return tables.trained(text, settings)


def scored(model, arrivals=ARRIVALS, capacities=TABLES["capacities"], settings=SETTINGS):
    """The model's scores by name, the cases that it left out, and its warnings."""
    texts = {"arrivals": arrivals, "capacities": capacities}
    found = tables.prepared(texts, Settings(model=settings, preferences={"source": "none"}), model)
    unscored = sorted(found.batch.unscored)
    return SimpleNamespace(
        values=found.sources.predicted, unscored=unscored, warnings=found.batch.warnings
    )


@pytest.fixture(scope="module")
def model():
    return trained(history())


def test_each_location_learns_its_own_pattern(model):
    scores = scored(model).values
    assert model.record.binary
    assert scores.loc["007", ["North", "South"]].tolist() == pytest.approx([0.9, 0.2], abs=0.12)
    assert scores.loc["7", ["North", "South"]].tolist() == pytest.approx([0.2, 0.9], abs=0.12)


def test_a_cases_score_is_the_mean_over_its_working_age_members(model):
    scores = scored(model).values  # A1 has adults like those of 007 and 7; 007 also has a child
    assert scores.loc["A1"].tolist() == pytest.approx(scores.loc[["007", "7"]].mean().tolist())


def test_scoring_with_a_linear_model_does_not_import_xgboost():
    linear = trained(history(), SETTINGS.model_copy(update={"method": "linear"}))
    texts = {"arrivals": ARRIVALS, "capacities": TABLES["capacities"]}
    settings = Settings(model=SETTINGS, preferences={"source": "none"})
    program = (
        "import pickle, sys; from expectations.validation import VALIDATOR;"
        "from refmatch.pipeline.prepare import prepare;"
        "prepare(pickle.load(sys.stdin.buffer), VALIDATOR); print('xgboost' in sys.modules)"
    )
    arguments = pickle.dumps(tables.snapshot_of(texts, settings, linear))
    printed = subprocess.check_output([sys.executable, "-c", program], input=arguments)
    assert printed.strip() == b"False"


def test_working_age_includes_both_ends(model):
    arrivals = "case_id,age,language\na,17,fr\nb,18,fr\nc,64.5,fr\nd,65,fr\n"
    scores = scored(model, arrivals)
    assert scores.unscored == ["a", "d"]
    assert scores.values.loc[["a", "d"]].to_numpy().tolist() == [[0, 0, 0]] * 2


def test_a_location_needs_200_persons_for_its_own_model():
    text = history([("North", 200), ("South", 199)]) + "c,x,9,fr,South,0\n"
    small = trained(text, SETTINGS.model_copy(update={"method": "location_trees"}))
    assert list(map(bool, small.record.fit.own)) == [True, False]
    assert "1 location with under 200 persons in the history: South." in scored(small).warnings[0]


def test_a_location_with_no_history_gets_an_average_and_a_warning(model):
    scores = scored(model, capacities=TABLES["capacities"] + "New,1\n")
    assert 0.4 < scores.values.at["007", "New"] < 0.7
    assert any("no history: New" in warning for warning in scores.warnings)


def test_blank_and_unseen_features_are_scored_and_counted(model):
    scores = scored(model, "case_id,age,language\na,30,\nb,30,xx\nb,31,yy\nc,,NA\n")
    assert ((scores.values > 0) & (scores.values < 1)).all(axis=None)
    assert scores.warnings[:4] == (
        "arrivals.csv: age is blank for 1 person.",
        "arrivals.csv: language is blank for 1 person.",
        "arrivals.csv: language has a category unseen in training for 2 persons, which is "
        "scored as if blank.",
        "arrivals.csv: with no age, 1 person counted as of working age.",
    )


def test_a_continuous_outcome_keeps_its_scale():
    rng = np.random.default_rng(0)
    lines = [f"{n},{n % 2},North,{30000 + 9000 * (n % 2) + rng.normal(0, 99)}" for n in range(300)]
    settings = ModelSettings(outcome="pay", features=["degree"])
    model = trained("\n".join(["case_id,degree,location,pay", *lines, "x,1,North,"]), settings)
    scores = scored(model, "case_id,degree\na,0\nb,1\n", settings=settings).values
    assert not model.record.binary
    assert scores["North"].tolist() == pytest.approx([30000, 39000], rel=0.01)
    assert model.record.warnings == ["history.csv: 1 person with no outcome left out of training."]


def test_the_order_of_rows_and_columns_changes_no_model_or_score(model):
    assert trained(shuffled(history(), 1)).model_id == model.model_id
    assert scored(model, shuffled(ARRIVALS, 1)).values.equals(scored(model).values)


def test_changed_settings_do_not_change_a_stored_model(model):
    scores = scored(model, settings=ModelSettings(features=["age"], working_age=(0, 99)))
    assert scores.values.equals(scored(model).values)
    assert "Train again" in scores.warnings[-1]


def test_too_little_history_is_refused():
    with pytest.raises(InputError, match=r"has 10 persons .* at least 20"):
        trained(history([("North", 10)]))


def test_versions_are_json_and_stay_as_they_were(workspace, model):
    storage, other = workspace.storage, trained(history([("North", 50)]))
    assert load_model(storage, "latest") is None
    assert [store_model(storage, model), store_model(storage, model)] == [True, False]
    assert store_model(storage, other)
    assert load_model(storage, "latest") == other
    assert load_model(storage, model.model_id) == model
    assert all(
        json.loads(data)
        for path, data in workspace.files("models").items()
        if not path.endswith("card.html")
    )
    with pytest.raises(InputError, match=f"{other.model_id}, {model.model_id}"):
        load_model(storage, "m-unknown")


def test_a_changed_model_is_refused(local, model):
    store_model(local.storage, model)
    local.write(f"models/{model.model_id}/cases.json", "[]")
    with pytest.raises(ArchiveError, match="has changed"):
        load_model(local.storage, "latest")
