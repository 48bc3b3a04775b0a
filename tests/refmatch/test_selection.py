"""Which model is chosen, on what evidence, and what is said when it no longer fits."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import xgboost
from scipy.optimize import minimize
from scipy.special import expit

from refmatch.errors import InputError
from refmatch.models import linear, trees
from refmatch.models.candidates import fit_each
from refmatch.models.design import design
from refmatch.models.selection import compare
from refmatch.models.training import train
from refmatch.pipeline.training import finished_model
from refmatch.settings import Settings, parse_settings
from tests.support.tables import cells, prepared, read, the_error, trained
from tests.support.workspaces import TABLES, history, small_model
from tests.support.worlds import world

FEATURES = {"model": {"features": ["age", "language"]}}
BY_SCORE = {"preferences": {"source": "none"}}


@pytest.mark.parametrize(
    ("truth", "winners"),
    [
        (lambda x, place: place, {"location_mean", "linear"}),
        (lambda x, place: x[:, 0] * place - x[:, 1], {"linear"}),
        (lambda x, place: 4.0 * (x[:, 0] * x[:, 1] > 0), {"pooled_trees", "location_trees"}),
    ],
    ids=["by location", "linear", "chequered"],
)
def test_the_candidate_that_suits_the_world_wins(truth, winners):
    sample, _ = world(0, 0, families=700)
    noise = np.random.default_rng(0).normal(size=len(sample))
    comparison = compare(sample.about(truth(sample.inputs, sample.locations) + noise), "y")
    assert len(comparison.errors) == 4
    assert comparison.best in winners
    assert min(comparison.errors.values()) < 0.85 * comparison.error(comparison.baseline)


def test_families_stay_whole_and_the_test_period_comes_last():
    sample, _ = world(0, 0, families=400)
    sample = replace(sample, days=np.random.default_rng(0).permutation(400)[sample.families] * 1.0)
    latest = sample.latest(0.25)
    assert sample.days[latest].min() > sample.days[~latest].max()
    assert latest.mean() == pytest.approx(0.25, abs=0.01)
    assert np.sum(sample.folds(4), axis=0).tolist() == [1] * len(sample)
    for part in (latest, *sample.folds(4)):
        assert not set(sample.families[part]) & set(sample.families[~part])
    assert replace(sample, days=sample.days * 0).latest(0.25) is None


def test_the_linear_model_is_the_minimum_that_a_general_solver_finds():
    sample, _ = world(1, 0.5, families=150)
    fitted = linear.fit(sample, with_features=True)
    columns, (shared, location, interaction) = (
        design(fitted.terms, sample.inputs),
        fitted.penalties.values(),
    )
    width = columns.shape[1]
    penalties = np.array(
        [[1e-4, *[shared] * (width - 1)], *[[location, *[interaction] * (width - 1)]] * 6]
    )
    scale = np.sqrt(1 + penalties)

    def loss(flat):
        weights = flat.reshape(7, width) / scale
        odds = (columns * (weights[0] + weights[1:])[sample.locations]).sum(axis=1)
        fit = (np.logaddexp(0, odds) - sample.outcomes * odds).sum()
        return fit + sample.outcomes.var() * (penalties * weights**2).sum() / 2

    weights = minimize(loss, np.zeros(7 * width)).x.reshape(7, width) / scale
    expected = expit(columns @ (weights[0] + weights[1:]).T)
    assert fitted.predict(sample.inputs) == pytest.approx(expected, abs=1e-3)


def test_a_lucky_location_with_little_history_never_beats_the_average():
    sample, _ = world(0, 0, families=400)
    sample = sample.only((sample.locations > 0) | (np.cumsum(sample.locations == 0) <= 10))
    sample = sample.about(np.where(sample.locations == 0, 1, sample.outcomes))
    methods = ["location_mean", "linear", "pooled_trees", "location_trees"]
    for predictor in fit_each(sample, methods, "").values():
        scores = predictor.predict(sample.inputs)
        assert (scores[:, 0] <= scores[:, -1]).all()


def test_a_prediction_at_a_persons_own_location_is_the_one_that_scoring_gives():
    sample, _ = world(0, 1, families=800)
    # Location 0 is capped by the average, 1 has only the pooled trees, and the rest have their own.
    for location, kept in ((0, 10), (1, 50)):
        here = sample.locations == location
        sample = sample.only(~here | (np.cumsum(here) <= kept))
    sample = sample.about(np.where(sample.locations == 0, 1, sample.outcomes))
    for predictor in fit_each(sample, ["pooled_trees", "location_trees"], "").values():
        expected = predictor.predict(sample.inputs)[np.arange(len(sample)), sample.locations]
        assert predictor.predict_own(sample).tolist() == expected.tolist()


@pytest.mark.parametrize(("binary", "metric"), [(True, "logloss"), (False, "rmse")])
def test_cross_validation_of_trees_agrees_with_xgboosts_own(binary, metric):
    sample = replace(world(0, 1, families=300)[0], binary=binary)
    log = xgboost.cv(
        trees._parameters(sample, depth=2),
        xgboost.DMatrix(sample.inputs, sample.outcomes),
        num_boost_round=400,
        folds=[(np.flatnonzero(~fold), np.flatnonzero(fold)) for fold in sample.folds(3)],
        early_stopping_rounds=10,
    )
    errors = log[f"test-{metric}-mean"].tolist()  # up to the best
    persons = trees.TrainingSet(sample, sample.inputs, [False] * 3)
    assert trees.cross_validate(persons, depth=2) == trees.Trial(errors[-1], 2, len(errors))


def dated_history(dates):
    header, *lines = history().splitlines()
    rows = (f"{line},{dates[at // 2 % len(dates)]},yes" for at, line in enumerate(lines))
    return "\n".join([f"{header},arrival_date,free_case", *rows])


def test_year_month_and_free_case_need_no_columns_of_their_own():
    settings = {"model": {"features": ["language", "arrival_date", "free_case"]}}
    past = read({"history": dated_history(["31/01/2019", "02/03/2020"])}, settings)[0]["history"]
    assert cells(past, "arrival_year", "arrival_month")[1:3] == [["2019", "1"], ["2020", "3"]]
    model = finished_model(train(past, "", Settings(**settings).model), {})
    texts = {"arrivals": "case_id,language,Arrival date\nA,fr,July 4 2026\n"}
    texts["capacities"] = TABLES["capacities"]
    found = prepared(texts, Settings(**settings, **BY_SCORE), model)
    features = [feature.name for feature in model.record.features]
    assert cells(found.valid.tables["arrivals"], *features) == [["fr", "2026", "7", "1"]]
    assert found.sources.predicted.at["A", "North"] > 0.7


@pytest.mark.parametrize(
    ("date", "cause"), [("02/03/2020", "two readings"), ("soon", "not a date")]
)
def test_a_doubtful_arrival_date_is_an_error(date, cause):
    assert cause in the_error(read({"history": dated_history([date])}, FEATURES)[1]).problem


def warnings_for(model, ages, quarter="2026Q3", prefix="new"):
    lines = (f"{prefix}{at},{age},{['fr', 'NA'][at % 2]}" for at, age in enumerate(ages))
    texts = {"arrivals": "\n".join(["case_id,age,language", *lines])}
    texts["capacities"] = "location,capacity\nNorth,1\n"
    settings = Settings(**FEATURES, **BY_SCORE)
    return " ".join(prepared(texts, settings, model, quarter=quarter).batch.warnings)


def test_drift_is_a_warning_and_chance_is_not():
    rng = np.random.default_rng(0)
    for cases in (1, 5, 30, 300) * 5:
        assert warnings_for(small_model(), rng.integers(18, 65, cases)) == ""
    assert warnings_for(small_model(), rng.integers(50, 65, 100)).startswith("Drift in age")


def test_an_old_model_and_an_overlapping_history_are_warnings():
    stored = replace(small_model(), stored_at=datetime(2025, 1, 5, tzinfo=UTC))
    assert warnings_for(stored, [30], "2025Q4") == ""
    assert "trained on 2025-01-05" in warnings_for(stored, [30], "2026Q2")
    assert "the ids of 2 arriving cases" in warnings_for(small_model(), [30, 40], prefix="N")
    dated = trained(dated_history(["2019-01-31", "2020-04-02"]), Settings(**FEATURES).model)
    assert "overlaps 2020Q2: it runs to 2020-04-02" in warnings_for(dated, [30], "2020Q2")
    assert warnings_for(dated, [30], "2020Q3") == ""
    assert "history ends on 2020-04-02" in warnings_for(dated, [30], "2026Q3")


def test_an_outcome_cannot_be_a_feature_or_constant_among_those_of_working_age():
    for name in ("employed", "out_migrated"):
        with pytest.raises(InputError, match=f"{name} is an outcome"):
            parse_settings(f'[model]\nfeatures = ["{name}"]'.encode())
    text = history().replace(",0\n", ",1\n") + "child,x,5,fr,North,0\n"
    with pytest.raises(InputError, match="the same for everyone of working age"):
        trained(text, Settings(**FEATURES).model)
