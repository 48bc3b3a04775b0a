"""Preferences from predicted out-migration, which nothing may pass off as a family's own."""

import re
from functools import cache

import pytest

from refmatch.archive.publishing import publish
from refmatch.models.store import store_model
from refmatch.placement import choices
from refmatch.settings import ModelSettings
from tests.support.publishers import verified_runs
from tests.support.tables import trained
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, QUARTER, history, rows, small_model

SETTINGS = f'{MODEL_SETTINGS}[preferences]\nsource = "inferred"\nmax_choices = 2\n'


@cache
def model():
    """Of every four persons, 1 leaves the West, 2 the South and 3 the North."""
    header, *lines = history().splitlines()
    leave = [at % 4 < {"W": 1, "S": 2, "N": 3}[line[0]] for at, line in enumerate(lines)]
    text = "\n".join([f"{header},out_migrated", *map("{},{}".format, lines, leave)])
    return trained(text, ModelSettings(features=["age", "language"]))


@pytest.mark.parametrize("supplied", [False, True])
def test_lists_follow_out_migration_and_every_output_says_inferred(cli, local, supplied):
    store_model(local.storage, model())
    tables = {"arrivals": ARRIVALS, "eligibility": "case_id,West\n7,0\n"}
    run = local.fill(SETTINGS, **tables, **({} if supplied else {"scores": None})).finished_run(g=0)
    assert run.files["inputs/inferred_preferences.csv"].decode().split() == [
        *("case_id,choice_1,choice_2", "007,West,South", "7,South,North", "A1,West,South", "B2,,")
    ]
    assert {row["basis"] for row in rows(run.files["assignments.csv"])} == {"inferred", "outcome"}
    assert (run.manifest.model_id is None, run.manifest.preferences_model_id) == (
        supplied,
        model().model_id,
    )
    page = re.sub(
        r"(?s)<style>.*?</style>|<li>.*?</li>|<[^>]*>", "", run.files["report.html"].decode()
    )
    assert "choice" not in page.lower()
    assert publish(local.storage, run).summary.inferred
    assert "inferred" in cli("runs", local).out
    assert "choice" not in cli("explain", local, QUARTER, "007").out.lower()
    assert cli("verify", local, "--literal").code == 0


def test_lists_that_are_not_the_models_fail_verification(cli, local, monkeypatch):
    store_model(local.storage, model())
    ranked = choices.ranked_by_risk
    with monkeypatch.context() as patch:
        patch.setattr(choices, "ranked_by_risk", lambda risks, *rest: ranked(-risks, *rest))
        publish(local.storage, local.fill(SETTINGS, arrivals=ARRIVALS).finished_run())
    assert "inferred_preferences.csv, row 2" in cli("verify", local).err


def test_a_model_without_out_migration_is_named_as_the_cause(cli, local):
    store_model(local.storage, small_model())
    reply = cli("check", local.fill(SETTINGS, arrivals=ARRIVALS), QUARTER)
    assert (reply.code, "no stored model predicts out-migration" in reply.out) == (2, True)


def test_a_location_that_is_full_for_the_year_is_in_no_list(local):
    store_model(local.storage, model())
    settings = SETTINGS + '[capacity]\nperiod = "year"\n'
    tables = {"scores": None, "capacities": "location,capacity\nNorth,8\nSouth,8\nWest,1\n"}
    header = "case_id,age,language,tied_location\n"
    for quarter, row in (("2026Q3", "A,30,fr,West"), ("2026Q4", "B,30,fr,")):
        run = local.fill(settings, quarter, arrivals=header + row, **tables).finished_run(
            quarter=quarter
        )
        publish(local.storage, run)
    assert run.files["inputs/inferred_preferences.csv"].decode().split()[1] == "B,South,North"
    assert verified_runs(local.storage) == ["2026Q3/v1", "2026Q4/v1"]
