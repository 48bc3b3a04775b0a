"""A quarter keeps its rule through review, amendments, the replay and the comparison of runs."""

from decimal import Decimal

import pytest

from refmatch.pipeline.request import Answer
from tests.support.workspaces import QUARTER
from tests.support.years import SETTINGS, fill

# The lottery's order is 7, 007, B2, A1. All want the South, which costs 7 all of the slack.
SCORES = "case_id,North,South\n7,0.9,0.5\n007,0.6,0.5\nB2,0.6,0.5\nA1,0.6,0.5\n"
CASES = ["7", "007", "B2", "A1"]
AT_G = SETTINGS.replace("share_of_max = 0.5", "g = 0.575")


def quarter(workspace, settings=AT_G, cases=CASES, scores=SCORES, **tables):
    choices = "case_id,choice_1\n" + "".join(f"{case},South\n" for case in cases)
    return fill(
        workspace, QUARTER, cases, settings, scores=scores, preferences=choices, north=9, **tables
    )


def in_the_south(run):
    return {case for case, location in run.places.items() if location == "South"}


@pytest.mark.parametrize("unit", ["cases", "persons"])
def test_a_paced_run_is_replayed_and_compared_under_its_own_rule(cli, local, unit):
    first = quarter(local, f'{AT_G}unit = "{unit}"\n').publish()
    second = local.publish("Another rule", rule="paced")
    assert (in_the_south(first), in_the_south(second)) == ({"7"}, {"007", "B2", "A1"})
    assert cli("verify", local, "--literal", "--json").json["verified"]
    assert cli("diff", local, f"{QUARTER}/v1", QUARTER, "--json").json["settings"] == [
        {"key": "threshold.rule", "from": "priority", "to": "paced"}
    ]


def test_match_takes_the_rule_from_the_flag_or_the_settings(cli, local):
    folder = f"{quarter(local)}/inbox/{QUARTER}"
    by_flag = cli("match", folder, "--rule", "paced").out
    assert "7,North,outcome" in by_flag
    quarter(local, AT_G.replace("g = 0.575", 'g = 0.575\nrule = "paced"'))
    assert cli("match", folder).out == by_flag != cli("match", folder, "--rule", "priority").out


def test_an_amendment_keeps_the_rule_that_its_quarter_was_published_with(cli, local):
    quarter(local, cases=["X"], scores="case_id,North,South\nX,0.575,0.575\n").publish(rule="paced")
    quarter(local, cases=["X", *CASES], scores=f"{SCORES}X,0.575,0.575\n")
    run, _ = local.amend()
    assert in_the_south(run) == {"X", "007", "B2", "A1"}
    assert cli("verify", local, "--literal", "--json").json["verified"]


def test_a_review_of_one_rule_does_not_publish_the_other(local):
    quarter(local, AT_G.replace("g = 0.575", "g = 0.575\nreview = true"))
    answer = Answer(Decimal("0.575"), "A planner", local.finished_run().manifest.draft_code)
    assert local.finished_run(answer=answer).manifest.review
    assert local.finished_run(answer=answer, rule="paced").manifest.awaits_review


def test_ties_overrides_and_deferrals_take_no_share_of_the_slack(local):
    """Three more cases have no turn, and each adds just g, so the four fare as they did alone."""
    extra = "T,0.575,0.575\nO,0.575,0.575\nD,,\n"
    run = quarter(
        local,
        cases=[*CASES, "T", "O", "D"],
        scores=SCORES + extra,
        arrivals="case_id,tied_location\nT,North\n"
        + "".join(f"{c},\n" for c in [*CASES, "O", "D"]),
        overrides="case_id,location,reason\nO,North,A clinic\n",
    ).finished_run(rule="paced")
    assert (in_the_south(run), run.places["D"]) == ({"007", "B2", "A1"}, "")
