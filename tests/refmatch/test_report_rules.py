"""What the report says of the other rule, of the ceiling and of who pays, against runs of each."""

import html
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from expectations.validation import VALIDATOR
from refmatch.outputs.report.advice import few_choices, few_choices_briefly, verdict
from refmatch.outputs.report.stops import Stop, TradeOff
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.placement import comparison
from refmatch.placement.allocation import place
from refmatch.settings import Options
from tests.benchmarks.problems import us_like
from tests.support.workspaces import QUARTER, SETTINGS, Workspace, rows

CASES = 80
GROUPED = SETTINGS.replace("lotteries = 6", "lotteries = 0") + '[report]\ngroups = ["origin"]\n'
IN_PERSONS = {
    "settings": SETTINGS + '[capacity]\nunit = "persons"\n',
    "arrivals": "case_id,size\n007,1\n7,1\nA1,1\nB2,1\n",
}


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    """A synthetic quarter in which every family ranks 4 of 12 locations."""
    arrays = us_like(CASES, 12)

    def by_case(values):
        return pd.DataFrame(values).rename_axis("case_id")

    tables = {
        "arrivals": by_case({"origin": ["Chad"] * 45 + ["Peru"] * 30 + ["Rare"] * 5}),
        "scores": by_case(arrays.scores),
        "preferences": by_case(arrays.choices[:, :4]).rename(columns=lambda n: f"choice_{n + 1}"),
        "capacities": pd.DataFrame({"capacity": arrays.capacities}).rename_axis("location"),
    }
    texts = {name: table.to_csv() for name, table in tables.items()}
    return Workspace(str(tmp_path_factory.mktemp("rules"))).fill(GROUPED, **texts)


@pytest.fixture(scope="module")
def runs(quarter):
    share = Decimal("0.97")
    return {
        "priority": quarter.finished_run(share_of_max=share),
        "paced": quarter.finished_run(share_of_max=share, rule="paced"),
        "free": quarter.finished_run(g=Decimal(0)),
    }


def text_of(run):
    page = run.files["report.html"].decode().partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def counts(run, keep=lambda row: True):
    """Count any choice, top 3 and first, and all the cases, from the list itself."""
    ranks = np.array([row.choice_rank or 99 for row in run.assignments if keep(row)])
    return [int((ranks <= most).sum()) for most in (4, 3, 1, 99)]


def with_shares(run):
    return " ".join(f"{count} ({count / CASES:.1%})" for count in counts(run)[:3])


def shares(run, keep):
    *granted, cases = counts(run, keep)
    return " ".join(f"{count / cases:.0%}" for count in granted)


@pytest.mark.parametrize(("rule", "other"), [("priority", "paced"), ("paced", "priority")])
def test_each_row_of_the_comparison_is_what_that_run_gives(runs, rule, other):
    text = text_of(runs[rule])
    assert len({with_shares(run) for run in runs.values()}) == 3
    assert f"The {rule} rule is in force." in text
    names = {f"{rule.title()} rule in force": rule, f"{other.title()} rule": other}
    for name, run in (names | {"No threshold": "free"}).items():
        mean = runs[run].manifest.summary.mean_score[:5]
        assert re.search(rf"{name} {mean}\d* {re.escape(with_shares(runs[run]))}", text)
    assert "With no threshold {} {} {}".format(*counts(runs["free"])) in text
    ceiling = re.search(r"a bound, not a rule g or more (\d+) \S+ (\d+) \S+ (\d+)", text).groups()
    assert (np.array(ceiling, int) >= counts(runs[rule])[:3]).all()
    assert "ignores the lottery and honesty" in text


@pytest.mark.parametrize(("rule", "other"), [("priority", "paced"), ("paced", "priority")])
def test_the_other_rules_curve_is_that_rules_own_sweep(runs, rule, other):
    table = text_of(runs[rule]).partition(f"The {other} rule at 5 thresholds")[2]
    for row in rows(runs[other].files["sweep.csv"]):
        granted = 1 - float(row["held_share"]), float(row["top3_share"]), float(row["top1_share"])
        cells = r" \S+ ".join(str(round(share * CASES)) for share in granted)
        assert re.search(rf"{row['g']} \S+ {cells} ", table)


def test_no_threshold_is_never_read_off_the_paced_sweep(runs):
    first = rows(runs["paced"].files["sweep.csv"])[0]
    assert first["mean_score"] != runs["free"].manifest.summary.mean_score
    for claim in ("like no threshold", "a threshold changes nothing"):
        said = [claim in text_of(runs[rule]).lower() for rule in ("priority", "paced")]
        assert said == [True, False]


def test_a_paced_g_below_the_interval_is_not_said_to_cost_nothing(quarter, runs):
    g_low = Decimal(runs["free"].manifest.summary.mean_score)
    run = quarter.finished_run(g=g_low - Decimal("0.001"), rule="paced")
    assert counts(run) != counts(runs["free"])
    assert "Nothing" not in text_of(run)


def test_who_pays_is_shown_by_turn_and_by_group_beside_no_threshold(runs):
    text, shown = text_of(runs["paced"]), [runs[one] for one in ("paced", "free", "priority")]
    parts = {"First 25%": lambda row: row.turn <= 20, "Last 25%": lambda row: row.turn > 60}
    for name, keep in parts.items():
        assert f"{name} {' '.join(shares(run, keep) for run in shown)}" in text

    def from_chad(row):
        return int(row.case_id) < 45

    cells = []
    for run in shown[:2]:
        mean = np.mean([float(row.score) for row in run.assignments if from_chad(row)])
        cells.append(rf"{shares(run, from_chad)} {str(mean)[:5]}\d*")
    assert re.search(f"Chad 45 {' '.join(cells)}", text)
    assert "Rare" not in text


def test_the_warning_is_in_the_report_and_the_summary_but_not_the_manifest(quarter):
    request = RunRequest(Options(share_of_max=Decimal(1)), dry_run=True)
    run, receipt = run_quarter(quarter.storage, QUARTER, request, VALIDATOR)
    none = CASES - counts(run.record)[0]
    assert receipt.advice[0] == f"Most families get none of their choices: {none} of 80."
    assert (" ".join(receipt.advice) in text_of(run.record), receipt.warnings) == (True, [])


def test_match_warns_from_the_placement_alone(runs):
    def warning(run):
        return few_choices_briefly(place(run.batch, run.settings, run.manifest.seed))[:1]

    none = CASES - counts(runs["priority"])[0]
    assert warning(runs["priority"]) == [f"Most families get none of their choices: {none} of 80."]
    assert warning(runs["free"]) == []


def stop(g, granted, top3, first, is_chosen=False):
    return Stop(g, g, first, top3, granted, 100 - granted, 0, None, is_chosen)


LOW, CHOSEN = stop("0.4", 70, 40, 20), stop("0.6", 30, 20, 10, is_chosen=True)
TRADE = TradeOff("priority", [LOW, stop("0.5", 50, 30, 15), CHOSEN], [], 100, LOW)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (
            (45, 19, 6),
            "The priority rule does better on who gets a top-3 choice (1 more family) and their "
            "first choice (4 more families). The paced rule does better on who gets any of their "
            "choices (15 more families).",
        ),
        (
            (30, 22, 10),
            "The paced rule does better on who gets a top-3 choice (2 more families). It does "
            "worse on none of the three counts.",
        ),
        ((30, 20, 10), "The two rules give as many families a first, a top-3 and any choice."),
    ],
)
def test_the_verdict_names_what_each_rule_does_better(other, words):
    trade = replace(TRADE, other_stops=[stop("0.6", *other, is_chosen=True)])
    assert " ".join(verdict(trade, "choice")) == words


def test_the_warning_offers_only_what_would_help_and_says_its_price():
    def advice(*other, trade=TRADE):
        others = [stop("0.6", *other, is_chosen=True)]
        return few_choices(replace(trade, other_stops=others), inferred=False)[1:]

    lower = "With g lowered to 0.5, 50 would get none."
    assert advice(45, 25, 6) == [
        "With --rule paced at the same g, 55 would get none, but 4 fewer would get their first.",
        lower,
    ]
    assert advice(30, 25, 12) == [lower]
    hopeless = replace(TRADE, stops=[CHOSEN], free=CHOSEN)
    assert advice(30, 20, 10, trade=hopeless)[0].startswith("Even with no threshold 70 would")
    half = replace(TRADE, stops=[LOW, stop("0.6", 50, 20, 10, is_chosen=True)])
    assert few_choices(half, inferred=False) == []


def test_a_large_quarter_says_what_it_goes_without(local, monkeypatch):
    monkeypatch.setattr(comparison, "_CEILING_PAIRS", 11)
    monkeypatch.setattr(comparison, "_PACED_PAIRS_IN_PERSONS", 11)
    text = text_of(local.fill(**IN_PERSONS).finished_run())
    assert "There is no ceiling" in text
    assert "The paced rule is left out: with capacity in persons, this quarter is so large" in text
    assert ("a bound, not a rule" in text, "Paced rule" in text) == (False, False)


def test_in_persons_the_paced_curve_is_short_and_only_what_is_proven(local, monkeypatch):
    assert "Paced rule, at 3 thresholds only" in text_of(local.fill(**IN_PERSONS).finished_run())
    explore = comparison.methods.explore

    def in_doubt(start, order, total, rule="priority"):
        outcome = explore(start, order, total, rule)
        return replace(outcome, doubts=replace(outcome.doubts, menus=int(rule == "paced")))

    monkeypatch.setattr(comparison.methods, "explore", in_doubt)
    assert "this quarter is so tight" in text_of(local.finished_run())


def test_an_amendments_report_names_the_rule(local):
    local.fill(SETTINGS.replace("g = 0.5", 'g = 0.5\nrule = "paced"')).publish()
    local.write(f"inbox/{QUARTER}/withdrawals.csv", "case_id,reason\n7,Cancelled\n")
    assert "Rule in force The paced rule" in text_of(local.finished_amendment())
