"""`refmatch outcomes` and `monitor-outcomes`, on workspaces with published runs."""

import json
import os
import shutil
from datetime import date
from pathlib import Path

import pytest
import yaml

from expectations.outcomes import OUTCOMES_VALIDATOR
from flows.deployments import deployments_of, read_workspace
from flows.monitoring import monitor_outcomes
from flows.serving import next_run
from refmatch.errors import InputError
from refmatch.models.store import store_model
from refmatch.pipeline.outcomes import compare_and_store
from refmatch.settings import ModelSettings, ScheduleSettings
from tests.support.erasing import erase
from tests.support.served import Api, eventually
from tests.support.tables import trained
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, QUARTER, Workspace, history, rows
from tests.support.years import SETTINGS, fill

ROOT = Path(__file__).parents[2]
GROUPED = SETTINGS + '[report]\ngroups = ["origin"]\n'
CASES = [f"FAM-{number:02d}" for number in range(60)]
NORTH, SOUTH = CASES[:30], CASES[30:]


def table(header, lines):
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)]) + "\n"


def observe(workspace, lines, header="case_id,location,employed"):
    workspace.write("inbox/history.csv", table(header, lines))
    return workspace


def compared(workspace, today=date(2030, 1, 1)):
    return compare_and_store(workspace.storage, OUTCOMES_VALIDATOR, today=today)[0].as_json()


def counts(found):
    return {name: count for name, count in found["counts"].items() if count}


def parts(found, by):
    (one,) = (one for one in found["breakdowns"] if one["by"] == by)
    return {row["name"]: (row["cases"], round(row["observed"], 6)) for row in one["rows"]}


@pytest.fixture(scope="module")
def sixty_placed(tmp_path_factory):
    """Thirty choose the North, at 0.6, and thirty get the South, at 0.5."""
    workspace = Workspace(str(tmp_path_factory.mktemp("outcomes")))
    origins = zip(CASES, ["Rareland"] * 4 + ["Hill", "Vale"] * 28, strict=True)
    tables = {
        "arrivals": table("case_id,origin", origins),
        "preferences": table("case_id,choice_1", ((case, "North") for case in NORTH)),
    }
    fill(workspace, QUARTER, CASES, GROUPED, north=30, south=30, **tables).publish()
    return Path(workspace.address)


@pytest.fixture
def sixty(sixty_placed, local):
    return local.copy_from(sixty_placed)


def as_predicted():
    north = [(case, "North", int(at < 18)) for at, case in enumerate(NORTH)]
    return north + [(case, "South", int(at < 15)) for at, case in enumerate(SOUTH)]


def nobody_works_in_the_north():
    return [(case, at, int(at == "South")) for case, at, _ in as_predicted()]


def test_three_columns_and_supplied_scores_are_enough(cli, sixty_placed, workspace):
    observe(workspace.copy_from(sixty_placed), [("OLD-1", "North", 1), *as_predicted()])
    found = cli("outcomes", workspace, "--json").json
    assert (found["cases"], found["warnings"], found["falls_short"]) == (60, [], False)
    assert (found["predicted"], found["observed"]) == pytest.approx((0.55, 0.55))
    # By hand, the standard error is the root of (0.24 + 0.25) / 2 / 60, which is 0.064.
    assert found["gap"] == pytest.approx({"value": 0, "low": -0.128, "high": 0.122}, abs=0.002)
    assert parts(found, "quarter") == {QUARTER: (60, 0.55)}
    assert parts(found, "location") == {"North": (30, 0.6), "South": (30, 0.5)}
    assert parts(found, "basis") == {"choice": (30, 0.6), "outcome": (30, 0.5)}
    assert parts(found, "prediction") == {"1": (30, 0.5), "2": (30, 0.6)}
    assert parts(found, "group") == {"Hill": (28, round(15 / 28, 6)), "Vale": (28, 0.5)}

    observe(workspace, reversed(as_predicted()))
    assert cli("outcomes", workspace, "--json").json == found
    stored = workspace.files("outcomes")
    assert sorted(Path(name).name for name in stored) == ["outcomes.html", "outcomes.json"]
    assert not any(word in data for data in stored.values() for word in (b"FAM-", b"Rareland"))


def test_the_page_marks_a_shortfall_and_claims_no_cause(cli, sixty, browser):
    reply = cli("outcomes", observe(sixty, nobody_works_in_the_north()))
    assert "fall clearly short of the predictions: at North" in reply.out
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto(Path(reply.out.split("Report: ")[1].strip()).as_uri())
    assert "observed at 50.0%, and predicted at 55.0%" in page.inner_text("h1")
    assert "does not show what the placements caused" in page.inner_text("header")
    north = page.locator("tr", has_text="North: clearly short").locator("td").all_inner_texts()
    assert north[:4] == ["30", "60.0%", "0.0%", "-60.0"]
    assert page.locator("figure circle").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_case_is_the_mean_of_its_adults_and_counts_once(sixty):
    large = [("FAM-00", "North", age, 1) for age in (20, 30, 40, 50)] + [("FAM-00", "North", 9, 0)]
    others = [("FAM-01", "North", 30, 0), ("FAM-02", "North", 30, 0), ("FAM-02", "North", 64, 1)]
    partly = [("FAM-03", "North", 30, 1), ("FAM-03", "North", 30, ""), ("FAM-04", "North", 30, "")]
    found = compared(observe(sixty, large + others + partly, "case_id,location,age,employed"))
    assert (found["observed"], found["partial"]) == ((1 + 0 + 0.5 + 1) / 4, 1)
    assert counts(found) == {"compared": 4, "missing": 56}
    # So few families are for the terminal alone.
    assert not any(b"62.5" in data or b"0.625" in data for data in sixty.files("outcomes").values())


def test_an_erased_family_is_counted_apart_though_the_history_still_has_it(sixty):
    lines = as_predicted()
    erase(observe(sixty, lines), lines[0][0])
    assert counts(compared(sixty)) == {"compared": 59, "erased": 1}


def test_outcomes_of_only_some_members_raise_no_alarm(sixty):
    lines = [(case, at, value) for case, at, _ in as_predicted() for value in (0, "")]
    found = compared(observe(sixty, lines))
    assert (found["observed"], found["partial"], found["falls_short"]) == (0, 60, False)


def test_outcomes_in_another_unit_or_only_of_other_ages_are_a_warning(sixty):
    lines = [(case, at, 30, 60 * value) for case, at, value in as_predicted()]
    lines[0] = ("FAM-00", "North", 70, 60)
    found = compared(observe(sixty, lines, "case_id,location,age,employed"))
    of_age, of_unit = found["warnings"]
    assert "For 1 case, the only outcomes in history.csv are of members outside" in of_age
    assert "differ in size by a factor of over 10" in of_unit


def test_an_outcome_is_missing_only_once_it_is_due(sixty):
    observe(sixty, [])
    assert counts(compared(sixty, date(2027, 3, 31))) == {"not_yet_due": 60}
    found = compared(sixty, date(2027, 4, 1))
    assert (found["missing_by_quarter"], found["cases"]) == ({QUARTER: 60}, 0)
    assert found["gap"] == {"value": None, "low": None, "high": None}
    sixty.write("refmatch.toml", GROUPED + "[schedule]\noutcomes_due_months = 0\n")
    assert counts(compared(sixty, date(2026, 10, 1))) == {"missing": 60}


def test_those_who_live_elsewhere_are_apart_and_another_spelling_is_no_move(sixty):
    homes = ["South"] * 10 + ["12 Private Road"] + ["Nord"] * 10 + [" NORTH "] * 9
    observe(sixty, [(case, at, int(at == "South")) for case, at in zip(NORTH, homes, strict=True)])
    found = compared(sixty)
    assert counts(found) == {"compared": 9, "elsewhere": 21, "missing": 30}
    assert "11 placed cases at a location that no run lists, such as Nord." in str(found)

    sixty.write("refmatch.toml", GROUPED + '[aliases]\n"North" = "Nord"\n')  # it was renamed
    found = compared(sixty)
    assert (parts(found, "location"), found["elsewhere"]["cases"]) == ({"Nord": (19, 0)}, 11)
    assert found["elsewhere"]["observed"] == pytest.approx(10 / 11)
    assert b"Private" not in b"".join(sixty.files("outcomes").values())


def test_an_altered_or_reused_id_is_not_joined(sixty):
    lines = [("FAM-00", "North", "2026-08-01", 1), ("FAM-00", "South", "2019-01-01", 0)]
    lines += [("fam-1", "North", "", 0)]
    found = compared(observe(sixty, lines, "case_id,location,arrival_date,employed"))
    assert (found["cases"], found["observed"], found["gap"]["low"]) == (1, 1, None)
    assert "1 id much like a placed case's, as 7 is like 007, first in row 4" in str(found)
    assert "1 placed case arrived over a year before" in str(found)


def test_groups_come_from_the_history_once_the_inbox_is_cleared(sixty):
    shutil.rmtree(Path(sixty.address, "inbox", QUARTER))
    assert "no results by origin" in compared(observe(sixty, as_predicted()))["warnings"][0]
    lines = [(*line, "Far" if line[2] else "Near") for line in as_predicted()]
    found = compared(observe(sixty, lines, "case_id,location,employed,origin"))
    assert parts(found, "group") == {"Far": (33, 1), "Near": (27, 0)}


def test_only_the_row_in_force_of_a_placed_family_counts(local):
    """A is moved, B cancels, T is tied, and W waits a quarter, while X goes on waiting."""
    scores = "case_id,North,South\nA,0.9,0.1\nB,0.8,\nT,0.7,0.7\nW,,\nX,,\n"
    tables = {"arrivals": "case_id,tied_location\nA,\nB,\nT,South\nW,\nX,\n", "scores": scores}
    tables["scores"] = scores.replace(",,\n", ",0.5,0.5\n")
    tables["eligibility"] = "case_id,North,South\nW,0,0\nX,0,0\n"
    fill(local, "2026Q1", "AB", SETTINGS, **tables).publish(quarter="2026Q1")
    local.write("inbox/2026Q1/overrides.csv", "case_id,location,reason\nA,South,Clinic\n")
    local.write("inbox/2026Q1/withdrawals.csv", "case_id,reason\nB,Did not travel\n")
    local.amend("2026Q1")
    later = {"eligibility": "case_id,North,South\nW,1,0\nX,0,0\nC,1,1\n"}
    fill(local, "2026Q2", "C", SETTINGS, "WX", **later).publish(quarter="2026Q2")
    revised = "case_id,North,South\nC,0.2,0.1\nW,0.3,0.1\nX,0.5,0.5\n"
    fill(local, "2026Q2", "C", SETTINGS, scores=revised, **later).publish("Rescored", "2026Q2")

    homes = {"A": "South", "T": "South"} | dict.fromkeys("BCWX", "North")
    found = compared(observe(local, [(case, at, int(case == "A")) for case, at in homes.items()]))
    assert counts(found) == {"compared": 3, "no_prediction": 1}
    assert (found["predicted"], found["observed"]) == pytest.approx(((0.1 + 0.2 + 0.3) / 3, 1 / 3))
    assert found["runs"] == ["2026Q1/v2", "2026Q2/v2"]
    assert "2 deferred or withdrawn cases" in found["warnings"][0]


def test_the_model_that_gave_a_score_decides_whose_outcome_counts(local):
    header, *members = ARRIVALS.splitlines()
    numbered = [f"{header},person_id", *(f"{line},p{at}" for at, line in enumerate(members))]
    local.fill(MODEL_SETTINGS + "[sweep]\npoints = 2\nlotteries = 0\n", scores=None)
    local.write(f"inbox/{QUARTER}/arrivals.csv", "\n".join(numbered))
    for ages in ((18, 64), (0, 64)):  # the second model scores only an amendment, which keeps rows
        settings = ModelSettings(features=["language"], method="location_mean", working_age=ages)
        store_model(local.storage, trained(history([("North", 20), ("South", 20)]), settings))
        run = local.publish() if ages[0] else local.amend()[0]
    assert run.manifest.version == 2
    local.write("refmatch.toml", "[model]\nworking_age = [0, 99]\n")

    # 007 is an adult and a child of five, and A1 is two adults.
    lines = [("007", "p0", 1), ("007", "p1", 0), ("A1", "p3", 0), ("B2", "p5", 0)]
    lines = [(case, run.places[case], *rest) for case, *rest in lines]
    found = compared(observe(local, lines, "case_id,location,person_id,employed"))
    assert counts(found) == {"compared": 2, "missing": 1, "no_prediction": 1}
    assert (found["observed"], found["partial"]) == (0.5, 1)
    found = compared(observe(local, [(*line[:2], line[3]) for line in lines]))
    assert (found["counts"]["unclear"], found["cases"]) == (1, 1)

    local.write("refmatch.toml", '[model]\noutcome = "housed"\n')
    found = compared(observe(local, [("A1", run.places["A1"], 1)], "case_id,location,housed"))
    assert counts(found) == {"other_outcome": 3, "no_prediction": 1}


def test_a_format_1_workspace_with_a_row_for_each_case(cli, local):
    local.copy_from(ROOT / "tests/archives/format-1")
    observe(local, [("007", "North", 1), ("7", "West", 0), ("A1", "North", 0.5)])
    found = cli("outcomes", local, "--json").json
    assert found["predicted"] == pytest.approx((0.884266 + 0.459210 + 0.537557) / 3)
    assert (found["observed"], found["partial"], found["synthetic"]) == (0.5, 0, True)
    assert cli("verify", local, "--json").json["unpublished"] == []

    reply = cli("outcomes", observe(local, [("007", "North", 1), ("A1", "North", 2)]))
    assert (reply.code, "row 3: employed is not from 0 to 1" in reply.err) == (2, True)


def test_what_cannot_be_compared_is_an_error_and_stores_nothing(cli, local):
    def refusal():
        reply = cli("outcomes", local)
        assert (reply.code, local.files("outcomes")) == (2, {})
        return reply.err

    assert "is not a workspace" in refusal()
    fill(local, QUARTER, "AB", SETTINGS, scores="case_id,North,South\nA,60,50\nB,60,50\n")
    assert "No run is published" in refusal()
    local.publish()
    assert "inbox/history.csv" in refusal()
    observe(local, [("A", "North", 1)], "case_id,location,wage")
    assert "the column employed is missing" in refusal()
    observe(local, [("A", "North", 1), ("B", "North", 0)])
    assert "most published scores are not from 0 to 1" in refusal()
    observe(local, [(f"OLD-{at}", "North", at % 2) for at in range(30)] + [("A", "North", 99)])
    assert "row 32" in refusal()


def test_real_reading_scores_come_out_as_predicted(real_data, local):
    """Each pupil is held to their real school by an override, and so has its prediction."""
    star = real_data / "star"
    local.copy_from(star)
    local.write("refmatch.toml", SETTINGS + '[model]\noutcome = "reading"\n')
    past = (star / "inbox/history.csv").read_text()
    features = ["gender", "lunch"]
    settings = ModelSettings(outcome="reading", features=features, method="location_mean")
    store_model(local.storage, trained(past, settings))
    real = rows((star / "expected/outcomes.csv").read_text())
    pins = ((row["case_id"], row["location"], "Real") for row in real)
    local.write("inbox/1985Q3/overrides.csv", table("case_id,location,reason", pins))
    scores = [float(row.score) for row in local.publish(quarter="1985Q3").assignments]
    local.write("inbox/history.csv", (star / "expected/outcomes.csv").read_bytes())
    found = compared(local)
    assert (found["cases"], found["binary"], found["falls_short"]) == (1205, False, False)
    assert found["predicted"] == pytest.approx(sum(scores) / 1205)
    assert found["observed"] == pytest.approx(sum(float(row["reading"]) for row in real) / 1205)
    assert -3 < found["gap"]["low"] < 0 < found["gap"]["high"] < 3


@pytest.mark.usefixtures("prefect_server")
def test_the_flow_sends_its_event_only_for_a_shortfall(sixty):
    api = Api(os.environ["PREFECT_API_URL"])

    def run():
        state = monitor_outcomes(str(sixty), return_state=True)
        assert state.is_completed()
        return str(state.state_details.flow_run_id)

    def events():
        return api.post("/events/filter", filter={"event": {"prefix": ["refmatch.outcomes."]}})

    assert "no outcomes to compare" in api.artifacts(run())["outcomes"]
    observe(sixty, as_predicted())
    assert "no part falls clearly short" in api.artifacts(run())["outcomes"]
    observe(sixty, nobody_works_in_the_north())
    short = run()
    (event,) = eventually(lambda: events()["events"])
    assert (event["event"], event["resource"]["prefect.resource.id"]) == (
        "refmatch.outcomes.fell-short",
        f"prefect.flow-run.{short}",
    )
    assert "at North" in event["payload"]["message"]
    assert "FAM-" not in json.dumps([event, api.artifacts(short), api.log(short)])


@pytest.mark.usefixtures("prefect_server")
def test_serve_and_a_work_pool_take_the_schedule_from_the_settings(local):
    local.fill(SETTINGS + '[schedule]\noutcomes_cron = "0 7 2 * *"\n')
    pooled = yaml.safe_load((ROOT / "deploy/prefect.yaml").read_text())["deployments"][-1]
    assert pooled["schedules"][0]["cron"] == "{{ workspace.outcomes_cron }}"
    assert read_workspace(local.address)["outcomes_cron"] == "0 7 2 * *"
    served = deployments_of(local.address, ScheduleSettings(outcomes_cron="0 7 2 * *"), None)[-1]
    assert (served.name, served.entrypoint) == ("monitor-outcomes", pooled["entrypoint"])
    assert [one.schedule.cron for one in served.schedules] == ["0 7 2 * *"]
    with pytest.raises(InputError, match=r"schedule\.outcomes_cron"):
        next_run(ScheduleSettings(outcomes_cron="monthly"))
