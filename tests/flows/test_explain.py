"""`refmatch explain` gives true reasons, and only this family's."""

from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from refmatch.archive.manifests import RunManifest
from refmatch.archive.publishing import publish
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.run_inputs import input_files, stored_table
from refmatch.audit.explanation.facts import facts_of
from refmatch.audit.explanation.words import sections_of
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.carryover import Carryover
from refmatch.intake.batching import batch_of
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.instance import NOWHERE
from refmatch.outputs.languages.language import ENGLISH
from refmatch.placement.allocation import place
from refmatch.placement.results import result_files
from refmatch.settings import Settings
from tests.support.problems import awkward_instance, every_assignment
from tests.support.workspaces import QUARTER, SETTINGS

CASES = ["tied", "ruled", "urgent", "needy", "<b>wide", "barred"]
TABLES = {
    "capacities": "location,capacity,services\nClosed,0,ramp\nEast,1,\nNorth,2,\nSouth,1,ramp\n"
    "West,1,\n",
    "arrivals": "case_id,tied_location,priority,needs\ntied,North,,\nruled,,,\nurgent,,1,\n"
    "needy,,2,ramp\n<b>wide,,,\nbarred,,,\n",
    "scores": "case_id,East,North,South,West\nruled,1,0.5,1,1\nurgent,0.1,1,1,0.9\n"
    "needy,1,1,0.5,1\n<b>wide,0.5,1,1,0.5\nbarred,,,,\n",
    "overrides": "case_id,location,reason\nruled,North,near case needy\n",
    "preferences": "case_id,choice_1,choice_2,choice_3,choice_4,choice_5,choice_6\n"
    "urgent,Closed,North,South,East,West,\nneedy,East,South,North,,,\nbarred,East,,,,,\n",
}


def test_every_fate_is_explained_alike_in_text_json_and_page(cli, local, browser, tmp_path):
    local.fill(f'{SETTINGS}[capacity]\nshortfall = "defer"\n', **TABLES)
    publish(local.storage, local.finished_run())
    page, texts = browser.new_page(), {}
    for number, case in enumerate(CASES):
        out = tmp_path / f"{number}.html"
        facts = cli("explain", local, QUARTER, case, "--json", "--out", out).json
        texts[case] = cli("explain", local, QUARTER, case).out
        page.goto(out.as_uri())
        shown = page.locator("p").all_inner_texts()
        assert shown[1:] == [line for section in facts["text"] for line in section["lines"]]
        assert all(line in texts[case] for line in shown)
        everything = f"{texts[case]} {list(facts.values())}".replace("as urgent", "")
        assert [other for other in CASES if other in everything] == [case]

    for case, phrases in {
        "tied": ["placed in North", "has a tie there"],
        "ruled": ["An officer", "near case [withheld]"],
        "urgent": [
            "number 1 of 4",
            "had priority 1",
            "Closed: not granted. It had no places to give",
            "North: not granted. When your turn came, it was full",
            "South: not granted. The places left there were needed",
            "East: not granted. With your family there",
            "below the goal, by 0.100000",
            "West: granted",
        ],
        "needy": ["does not offer what your family needs: ramp", "you got a higher choice"],
        "<b>wide": ["placed in East", "No choices were used"],
        "barred": ["could not be placed", "no location can take your family"],
    }.items():
        assert [phrase for phrase in phrases if phrase not in texts[case]] == []


def test_a_replaced_version_says_so_and_an_unknown_case_names_no_other(cli, local):
    for g in (0, 0.5):
        publish(local.storage, local.fill().finished_run("why", g=Decimal(g)))
    assert f"{QUARTER}/v2 has replaced" in cli("explain", local, f"{QUARTER}/v1", "7").out
    assert "replaced" not in cli("explain", local, QUARTER, "7").out
    reply = cli("explain", local, QUARTER, "07")
    assert (reply.code, "007" in reply.err) == (2, False)


def test_a_later_quarter_is_pointed_to_and_an_earlier_family_is_not_named(cli, local):
    publish(local.storage, local.fill().finished_run())
    later = {
        "scores": "case_id,North,South,West\n007,1,1,1\n",
        "preferences": "case_id,choice_1\n",
        "withdrawals": "case_id,reason\n007,moved\nB2,did not come\n",
        "overrides": "case_id,location,reason\n007,West,Joins a1 and 7 in May\n",
    }
    publish(local.storage, local.fill(SETTINGS, "2026Q4", **later).finished_run(quarter="2026Q4"))
    assert "out of date: see 2026Q4/v1" in cli("explain", local, QUARTER, "007").out
    assert "out of date" not in cli("explain", local, QUARTER, "7").out
    assert "Joins [withheld] and [withheld] in May" in cli("explain", local, "2026Q4", "007").out
    assert "2026Q4/v1: Your family was withdrawn" in cli("explain", local, "2026Q4", "B2").out
    assert f"It was placed in {QUARTER}/v1" in cli("explain", local, "2026Q4", "A1").err


def stored_run_of(instance, g, rule="priority"):
    """With priorities that keep the instance's order."""
    cases = [f"c{row}" for row in range(len(instance.scores))]
    names = np.array([*(f"L{at}" for at in range(len(instance.capacities))), ""])
    ranks = [f"choice_{rank + 1}" for rank in range(instance.choices.shape[1])]
    scores = np.where(instance.scores == INELIGIBLE, np.nan, instance.scores / 1e6)
    frames = {
        "capacities": pd.DataFrame({"location": names[:-1], "capacity": instance.capacities}),
        "arrivals": pd.DataFrame(
            {"case_id": cases, "size": instance.seats_needed, "priority": range(len(cases))}
        ),
        "scores": pd.DataFrame(scores, cases, names[:-1]).reset_index(names="case_id"),
        "preferences": pd.DataFrame(names[instance.choices], cases, ranks).reset_index(
            names="case_id"
        ),
    }
    unit = "cases" if instance.sizes is None else "persons"
    values = {"threshold": {"g": g, "rule": rule}, "capacity": {"unit": unit}}
    settings = Settings.model_validate(values)
    tables = {name: stored_table(name, csv_bytes(frame)) for name, frame in frames.items()}
    batch = batch_of(tables, settings, Carryover())
    placement = place(batch, settings, "seed")
    manifest = RunManifest.model_construct(
        quarter=QUARTER, seed="seed", settings=values, totals=placement.totals
    )
    return RunRecord(manifest, result_files(placement) | input_files(batch, []))


@pytest.mark.parametrize("largest", [None, 3], ids=["cases", "persons"])
def test_brute_force_confirms_each_reason_and_amount(largest):
    rng, seen = np.random.default_rng(0), Counter()
    while seen["problems"] < 80:
        instance = awkward_instance(rng, 6, 4, spreads=(1000,), largest=largest)
        plans, totals = every_assignment(instance)
        if not len(plans) or not instance.choices.size:
            continue
        seen["problems"] += 1
        mean = int(np.quantile(totals, 0.9)) // len(plans[0])
        run, required = stored_run_of(instance, Decimal(mean) / 10**6), mean * len(plans[0])
        room = instance.capacities.copy()
        for case, (listed, size) in enumerate(
            zip(instance.choices, instance.seats_needed, strict=True)
        ):
            told = iter(facts_of(run, f"c{case}").choices)
            for at, choice in zip(listed[listed != NOWHERE], told, strict=True):
                there, short_by = plans[:, case] == at, 0
                if instance.scores[case, at] == INELIGIBLE:
                    truth = "ineligible"
                elif room[at] < size:
                    truth = "full"
                elif not there.any():
                    truth = "needed_by_others"
                else:
                    short_by = max(required - int(totals[there].max()), 0)
                    truth = "below_threshold" if short_by else "granted"
                assert choice.decision == truth
                assert Decimal(choice.total_short_by or 0) * 10**6 == short_by
                seen[truth] += 1
                if truth == "granted":
                    plans, totals, room[at] = plans[there], totals[there], room[at] - size
                    break
            assert {choice.decision for choice in told} <= {"not_considered"}
    assert len(seen) == 6


def test_a_paced_refusal_does_not_say_that_the_goal_would_have_been_missed(cli, local):
    # The best total is 2.9 and g asks for 2, so the first of four turns may go down to 2.675.
    # Sending 7 West leaves 0.1 + 0.9 + 0.8 + 0.6 = 2.4, which would have met g.
    local.fill(preferences="case_id,choice_1\n7,West\n").publish(rule="paced")
    told = cli("explain", local, QUARTER, "7", "--json").json
    (choice,) = told["choices"]
    assert (told["rule"], choice["total_short_by"]) == ("paced", "0.275000")
    words = cli("explain", local, QUARTER, "7").out
    assert "more of the room above the goal than had been released" in words
    assert "0.068750 lower than was allowed at that turn" in words
    assert "among the places that were open to it at its turn" in words
    assert "below the goal" not in words
    local.publish("why")
    assert cli("explain", local, QUARTER, "7", "--json").json["rule"] == "priority"


@pytest.mark.parametrize("largest", [None, 3], ids=["cases", "persons"])
def test_brute_force_confirms_each_paced_sentence(largest):
    rng, seen = np.random.default_rng(1), Counter()
    while seen["problems"] < 8:
        instance = awkward_instance(rng, 6, 4, spreads=(1000,), largest=largest)
        plans, totals = every_assignment(instance)
        if not len(plans) or not instance.choices.size:
            continue
        seen["problems"] += 1
        count, best = len(plans[0]), int(totals.max())
        mean = int(np.quantile(totals, 0.5)) // count
        run = stored_run_of(instance, Decimal(mean) / 10**6, "paced")
        for case, listed in enumerate(instance.choices):
            allowed = best - (best - mean * count) * (case + 1) // count
            menu, facts = set(plans[totals >= allowed, case]), facts_of(run, f"c{case}")
            sections = sections_of(facts, "0", 0, "drawn", "paced")
            lines = (line for part in sections for line in part.lines)
            said = [" ".join(one.said_in(ENGLISH) for one in line) for line in lines]
            fates = (one for one in said if one.startswith("Choice"))
            for at, fate in zip(listed[listed != NOWHERE], fates, strict=True):
                there = plans[:, case] == at
                if "had been released" in fate:
                    assert at not in menu
                    assert there.any() or "left another family with no place" in fate
                    seen["released"] += 1
                if "other families could fit" in fate:
                    assert not there.any()
            place = int(facts.location[1:])
            assert place in menu
            if not facts.choice_rank:
                assert "open to it at its turn" in said[1]
                seen["held"] += 1
            kept = np.isin(plans[:, case], [place] if facts.choice_rank else list(menu))
            plans, totals = plans[kept], totals[kept]
    assert len(seen) == 3
