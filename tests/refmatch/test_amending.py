"""An amendment changes the rows that it was asked to change, and no others."""

import itertools
import random
from dataclasses import replace
from decimal import Decimal

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.errors import InfeasibleError, InputError
from refmatch.intake.findings import TableError
from refmatch.pipeline.prepare import prepare
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import Answer, RunRequest
from refmatch.pipeline.snapshot import snapshot_of_quarter
from refmatch.placement.allocation import place
from refmatch.placement.keeping import with_kept_rows
from refmatch.settings import Options
from tests.support.publishers import verified_runs
from tests.support.workspaces import QUARTER, SETTINGS, TABLES, Workspace
from tests.support.years import SETTINGS as DEFERRING
from tests.support.years import YEARLY, column, fill, published

Q1, Q2 = "2026Q1", "2026Q2"
PERSONS = DEFERRING + 'unit = "persons"\n'


def lines(run, file="assignments.csv"):
    return run.files[file].decode().splitlines()[1:]


def withdrawing(*cases):
    return "case_id,reason\n" + "".join(f"{case},Did not travel\n" for case in cases)


def overriding(**places):
    return "case_id,location,reason\n" + "".join(f"{k},{v},Clinic\n" for k, v in places.items())


def amended(workspace, quarter, cases, allow_moves=False, **tables):
    run, receipt = fill(workspace, quarter, cases, **tables).amend(quarter, allow_moves=allow_moves)
    assert receipt.status == "published"
    assert verified_runs(workspace.storage)[-1] == receipt.run
    return run


def standings(workspace):
    found = read_register(run_ledger(workspace.storage)).standings
    return {case: one.location or one.status for case, one in found.items()}


@pytest.fixture
def quarter(local):
    """The small quarter, published at g = 0.5 with one seat to spare."""
    local.fill(capacities="location,capacity\nNorth,2\nSouth,2\nWest,1\n")
    return local, local.publish()


@pytest.mark.parametrize("rows_remain", [True, False])
def test_a_cancellation_takes_out_one_row_and_leaves_the_rest(quarter, rows_remain):
    workspace, first = quarter
    workspace.write(f"inbox/{QUARTER}/withdrawals.csv", withdrawing("7"))
    for name in () if rows_remain else ("scores", "preferences"):
        kept = [line for line in TABLES[name].splitlines() if not line.startswith("7,")]
        workspace.write(f"inbox/{QUARTER}/{name}.csv", "\n".join(kept))
    run, receipt = workspace.amend()
    assert lines(run) == [line for line in lines(first) if not line.startswith("7,")]
    assert lines(run, "changes.csv") == [f"7,withdrawn,{first.places['7']},"]
    assert (receipt.run, receipt.changes.moved, receipt.changes.removed) == (f"{QUARTER}/v2", 0, 1)
    assert standings(workspace)["7"] == "withdrawn"
    assert len(verified_runs(workspace.storage)) == 2


def test_no_change_in_scores_choices_or_settings_alters_a_placed_familys_row(quarter):
    workspace, first = quarter
    workspace.fill(
        '[threshold]\ng = 0.99\n[lottery]\nseed = "another"\n',
        capacities="location,capacity\nNorth,9\nSouth,9\nWest,9\n",
        scores="case_id,North,South,West\n" + "".join(f"{c},0.1,0.2,0.3\n" for c in first.places),
        preferences="case_id,choice_1\nB2,South\n",
    )
    run, receipt = workspace.amend()
    assert run.files["assignments.csv"] == first.files["assignments.csv"]
    assert (run.manifest.seed, receipt.summary.g) == ("test", "0.500000")
    assert workspace.amend()[1].status == "unchanged"
    assert len(verified_runs(workspace.storage)) == 2


def test_a_placed_case_that_is_merely_missing_is_an_error(local):
    published(local, Q1, "ABC", settings=DEFERRING)
    with pytest.raises(TableError) as raised:
        fill(local, Q1, "AB", settings=DEFERRING).amend(Q1)
    assert [one.value for one in raised.value.findings if one.severity == "error"] == ["C"]
    assert len(run_ledger(local.storage).entries) == 1


def test_a_freed_seat_goes_to_a_waiting_family_before_a_new_one_and_never_to_a_placed_one(local):
    small = {"settings": DEFERRING, "north": 1, "south": 1}
    first = published(local, Q1, "ABC", **small)
    north, south, waiting = (
        next(case for case, at in first.places.items() if at == place)
        for place in ("North", "South", "")
    )
    run = amended(local, Q1, "ABCD", withdrawals=withdrawing(north), **small)
    assert run.places == {south: "South", waiting: "North", "D": ""}
    assert {column(run, "priority")[case] for case in (waiting, "D")} == {"4", "5"}


def test_an_override_moves_that_family_alone(local):
    first = published(local, Q1, "ABCDE", settings=DEFERRING)
    case = next(case for case, at in first.places.items() if at == "North")
    run = amended(local, Q1, "ABCDE", settings=DEFERRING, overrides=overriding(**{case: "South"}))
    assert set(lines(run)) - set(lines(first)) == {f"{case},South,override,,0.500000,"}
    assert lines(run, "changes.csv") == [f"{case},moved,North,South"]

    # The family stays there when the file of overrides is emptied, or replaced by a newer one.
    again = amended(local, Q1, "ABCDEF", settings=DEFERRING, overrides=overriding())
    assert lines(again)[:5] == lines(run)


def test_a_cancellation_outlasts_its_row_unless_the_family_is_listed_again(local):
    published(local, Q1, "ABC", settings=DEFERRING)
    amended(local, Q1, "BC", settings=DEFERRING, withdrawals=withdrawing("A"))
    amended(local, Q1, "BC", settings=DEFERRING, withdrawals=withdrawing("B"))
    assert standings(local) == {"A": "withdrawn", "B": "withdrawn", "C": "North"}
    run = amended(local, Q1, "AC", settings=DEFERRING, withdrawals=withdrawing())
    assert standings(local) == {"A": "North", "B": "withdrawn", "C": "North"}
    assert any("placed anew" in warning for warning in run.manifest.warnings)


def test_replacing_the_withdrawals_does_not_bring_back_a_family_whose_rows_were_left_in(local):
    published(local, Q1, "ABC", settings=DEFERRING)
    amended(local, Q1, "ABC", settings=DEFERRING, withdrawals=withdrawing("A"))
    with pytest.raises(TableError, match="lost its row in withdrawals"):
        fill(local, Q1, "ABC", settings=DEFERRING, withdrawals=withdrawing("B")).amend(Q1)
    for cases in ("BC", "ABC"):
        amended(local, Q1, cases, settings=DEFERRING, withdrawals=withdrawing())
    assert standings(local)["A"] == "North"


def test_a_cancelled_id_that_a_spreadsheet_altered_gets_no_place(local):
    published(local, Q1, ["007", "B"], settings=DEFERRING)
    with pytest.raises(TableError, match="nearly that of a cancelled case"):
        fill(local, Q1, "7B", settings=DEFERRING, withdrawals=withdrawing("007")).amend(Q1)


def test_a_smaller_capacity_stops_and_names_whom_it_would_release(local):
    """A, B and C chose the North. D gave no list, and is there by score."""
    tables = {"settings": DEFERRING, "preferences": "case_id,choice_1\nA,North\nB,North\nC,North\n"}
    first = published(local, Q1, "ABCD", **tables)
    last = max("ABC", key=lambda case: int(column(first, "priority")[case]))
    with pytest.raises(InfeasibleError, match="--allow-moves") as raised:
        fill(local, Q1, "ABCD", north=2, **tables).amend(Q1)
    assert sorted(line.split()[0] for line in raised.value.details) == [last, "D"]
    assert len(run_ledger(local.storage).entries) == 1

    run = amended(local, Q1, "ABCD", allow_moves=True, north=2, **tables)
    assert lines(run, "changes.csv") == [f"{case},moved,North,South" for case in (last, "D")]


def test_a_small_family_stays_if_releasing_a_large_one_makes_room(local):
    sizes = {"A": 1, "B": 1, "C": 1}
    tables = {"settings": PERSONS, "south": 9}

    def arrivals():
        return "case_id,size\n" + "".join(f"{case},{size}\n" for case, size in sizes.items())

    first = published(local, Q1, "ABC", north=6, arrivals=arrivals(), **tables)
    _, second, third = sorted("ABC", key=lambda case: column(first, "priority")[case])
    sizes[second] = 7
    run = amended(local, Q1, "ABC", allow_moves=True, north=6, arrivals=arrivals(), **tables)
    assert lines(run, "changes.csv") == [f"{second},moved,North,South"]
    assert run.places[third] == "North"


def test_a_new_ban_releases_a_family_which_then_goes_before_all_others(local):
    small = {"settings": DEFERRING, "north": 1, "south": 0}
    first = published(local, Q1, "AB", **small)
    (placed,), (waiting,) = (
        [c for c, at in first.places.items() if at == p] for p in ("North", "")
    )
    tables = small | {
        "south": 1,
        "eligibility": f"case_id,North,South\n{placed},0,1\n{waiting},0,1\nC,1,1\n",
    }
    with pytest.raises(InfeasibleError):
        fill(local, Q1, "ABC", **tables).amend(Q1)
    run = amended(local, Q1, "ABC", allow_moves=True, **tables)
    assert run.places == {placed: "South", waiting: "", "C": "North"}


def test_ties_and_overrides_are_never_released(local):
    tables = {"settings": DEFERRING, "arrivals": "case_id,tied_location\nA,North\nB,\n"}
    published(local, Q1, "AB", overrides=overriding(B="North"), **tables)
    fill(local, Q1, "AB", north=1, overrides=overriding(), **tables)
    with pytest.raises(InfeasibleError, match="overfill North"):
        local.amend(Q1, allow_moves=True)
    fill(local, Q1, "AB", eligibility="case_id,North,South\nA,0,1\nB,0,1\n", **tables)
    with pytest.raises(InfeasibleError, match="never released") as raised:
        local.amend(Q1, allow_moves=True)
    assert raised.value.details == ("B is no longer eligible for North.",)


@pytest.mark.parametrize(
    ("threshold", "best", "location", "is_short"),
    [
        ("g = 0.5", 0.9, "South", False),  # 0.8 + 0.2 is just enough for two
        ("g = 0.51", 0.9, "North", False),
        ("g = 0.7", 0.3, "North", True),
        ("share_of_max = 0.5", 0.4, "South", False),  # 0.2 is half of the round's best
        ("share_of_max = 0.5", 0.5, "North", False),  # though 1.0 is over half of the quarter's
    ],
)
def test_the_published_threshold_applies_to_a_late_arrival(
    local, threshold, best, location, is_short
):
    settings = DEFERRING.replace("share_of_max = 0.5", threshold)
    scores = "case_id,North,South\nA,0.8,0.1\n"
    published(local, Q1, "A", settings=settings, scores=scores)
    run = amended(
        local,
        Q1,
        "AB",
        settings=DEFERRING.replace("0.5", "0"),
        scores=f"{scores}B,{best},0.2\n",
        preferences="case_id,choice_1\nA,North\nB,South\n",
    )
    assert run.places["B"] == location
    assert (b"The mean is below" in run.files["report.html"]) == is_short


def test_a_cancellation_is_not_refused_for_lowering_the_mean(local):
    tables = {"settings": SETTINGS, "scores": "case_id,North,South\nA,0.9,0.9\nB,0.2,0.2\n"}
    published(local, Q1, "AB", **tables)
    summary = amended(local, Q1, "AB", withdrawals=withdrawing("A"), **tables).manifest.summary
    assert (summary.g, summary.mean_score) == ("0.500000", "0.200000")


def test_a_renamed_location_moves_nobody_and_a_missing_one_stops(local):
    published(local, Q1, "AB", settings=DEFERRING)
    renamed = {
        "capacities": "location,capacity\nUpland,4\nSouth,8\n",
        "scores": "case_id,Upland,South\nA,0.6,0.5\nB,0.6,0.5\n",
        "preferences": "case_id,choice_1\n",
    }
    with pytest.raises(TableError, match="has families of this quarter is not listed"):
        fill(local, Q1, "AB", settings=DEFERRING, **renamed).amend(Q1, allow_moves=True)
    run = amended(local, Q1, "AB", settings=DEFERRING + '[aliases]\nNorth = "Upland"\n', **renamed)
    assert (set(run.places.values()), lines(run, "changes.csv")) == ({"Upland"}, [])


def test_a_yearly_share_widens_for_late_arrivals(local):
    """Of 4 and 8 seats, the first quarter is offered 1 and 2. Six cases need 2 and 4."""
    published(local, Q1, "ABC")
    run = amended(local, Q1, "ABCDEF")
    assert column(run, "offered", "seats.csv") == {"North": "2", "South": "4"}


class TestWhereALaterQuarterBuildsOnIt:
    def test_a_cancellation_gives_its_seat_back_to_the_year(self, local):
        first = published(local, Q1, "ABC")
        published(local, Q2, "DEF")
        amended(local, Q1, "ABC", withdrawals=withdrawing("A"))
        assert local.amend(Q2)[1].status == "unchanged"
        third = published(local, "2026Q3", "G")
        used = column(third, "used_earlier", "seats.csv")
        assert used == {
            at: str(count - (first.places["A"] == at)) for at, count in (("North", 2), ("South", 4))
        }

    def test_a_late_arrival_gets_no_seat_that_the_later_quarter_holds(self, local):
        """The second quarter learns that the North has one seat fewer, and fills the South."""
        published(local, Q1, "AB", north=2, south=2)
        published(local, Q2, "C", north=1, south=2)
        run = amended(local, Q1, "ABD", north=2, south=2)
        assert run.places["D"] == ""
        third = published(local, "2026Q3", "", returning="D", north=2, south=2)
        assert third.places == {"D": "North"}

    def test_a_family_that_it_took_up_has_no_second_turn(self, local):
        small = {"settings": DEFERRING, "north": 1, "south": 0}
        first = published(local, Q1, "AB", **small)
        placed, waiting = sorted("AB", key=lambda case: not first.places[case])
        published(local, Q2, "", returning=waiting, **small)
        run = amended(local, Q1, "AB", withdrawals=withdrawing(placed), **small)
        assert run.places == {waiting: ""}

        fill(local, Q1, "AB", withdrawals=withdrawing(placed, waiting), **small)
        with pytest.raises(InputError, match=f"make it in inbox/{Q2}") as raised:
            local.amend(Q1)
        assert raised.value.advice.quarter == Q2
        amended(local, Q2, "", returning=waiting, withdrawals=withdrawing(waiting), **small)
        assert set(standings(local).values()) == {"withdrawn"}

    def test_one_of_its_families_is_not_added_here_too(self, local):
        published(local, Q1, "A")
        published(local, Q2, "B")
        with pytest.raises(InputError, match="a later quarter has since"):
            fill(local, Q1, "AB").amend(Q1)

    def test_a_family_that_passed_it_by_does_not_block_its_amendments(self, local):
        small = {"settings": DEFERRING, "north": 1, "south": 0}
        for quarter, case in ((Q1, "A"), (Q2, "B")):
            published(local, quarter, case, **small)
        assert amended(local, Q1, "AC", **small).places["C"] == ""
        published(local, "2026Q3", "", returning="C", **small)
        assert amended(local, Q2, "B", withdrawals=withdrawing("B"), **small).places == {}
        assert standings(local) == {"A": "North", "B": "withdrawn", "C": "North"}


def test_a_family_that_was_moved_here_from_an_earlier_quarter_is_not_cancelled_by_that_row(local):
    published(local, Q1, "A")
    moving = {"withdrawals": withdrawing("A"), "overrides": overriding(A="South")}
    published(local, Q2, "A", **moving)
    assert amended(local, Q2, "AB", **moving).places["A"] == "South"
    with pytest.raises(TableError, match="another reason"):
        fill(local, Q2, "AB", withdrawals="case_id,reason\nA,Not coming at all\n").amend(Q2)
    amended(local, Q2, "B", withdrawals=withdrawing("A"))
    assert standings(local)["A"] == "withdrawn"


def test_under_review_an_amendment_waits_for_a_name_and_keeps_the_confirmed_g(local):
    reviewing = SETTINGS.replace("g = 0.5", "g = 0.1\nreview = true")
    code = local.fill(reviewing).finished_run().manifest.draft_code
    local.publish(answer=Answer(Decimal("0.55"), "A planner", code))
    assert local.amend()[1].status == "unchanged"

    local.write(f"inbox/{QUARTER}/withdrawals.csv", withdrawing("7"))
    draft = local.amend()[1]
    assert (draft.status, draft.summary.g) == ("draft", "0.550000")
    assert local.amend(answer=Answer(None, "A planner", code))[1].objection
    with pytest.raises(InputError, match="keeps its quarter's threshold"):
        local.amend(answer=Answer(Decimal("0.1"), "A planner", draft.draft_code))
    run, receipt = local.amend(answer=Answer(None, "A planner", draft.draft_code))
    assert (receipt.run, run.manifest.review.reviewer) == (f"{QUARTER}/v2", "A planner")
    assert len(verified_runs(local.storage)) == 2

    # A scheduled run finds nothing new, and a revision starts from the confirmed g.
    for reason, status in ((None, "unchanged"), ("why", "draft")):
        _, receipt = run_quarter(local.storage, QUARTER, RunRequest(reason=reason), VALIDATOR)
        assert (receipt.status, receipt.summary.g) == (status, "0.550000")


def test_a_revision_keeps_earlier_cancellations(local):
    published(local, Q1, "ABC", settings=DEFERRING)
    amended(local, Q1, "ABC", settings=DEFERRING, withdrawals=withdrawing("A"))
    assert set(published(local, Q1, "ABCD", "why", settings=DEFERRING).places) == set("BCD")
    assert standings(local)["A"] == "withdrawn"


def test_refusing_moves_stops_only_a_revision_that_would_move_a_placed_family(local):
    refusing = YEARLY.replace('period = "year"\n', '[revisions]\nmoves = "refuse"\n')
    published(local, Q1, "AB", settings=refusing)
    published(local, Q1, "ABC", "one more", settings=refusing)
    with pytest.raises(InputError, match="would move 3 cases") as raised:
        published(local, Q1, "ABC", "closed", settings=refusing, north=0)
    assert raised.value.advice.quarter == Q1
    amended(local, Q1, "ABC", allow_moves=True, settings=refusing, north=0)


def test_an_amendment_needs_a_published_quarter_and_a_reason(local):
    with pytest.raises(InputError, match="not published"):
        local.fill().amend()
    local.publish()
    with pytest.raises(InputError, match="--reason"):
        local.amend(reason=" ")


@pytest.mark.parametrize("seed", range(4))
def test_no_false_list_helps_a_family_within_a_round(tmp_path, seed):
    rng, places = random.Random(seed), ("North", "South", "West")
    threshold = "g = 0.3" if seed % 2 else "share_of_max = 0.7"
    settings = (PERSONS if seed > 1 else DEFERRING).replace("share_of_max = 0.5", threshold)
    sizes = {case: rng.randint(1, 2) for case in "ABCDEF"}

    def tables(cases, scores):
        return {
            "capacities": "location,capacity\n"
            + "".join(f"{at},{2 + seed // 2}\n" for at in places),
            "arrivals": "case_id,size\n" + "".join(f"{case},{sizes[case]}\n" for case in cases),
            "scores": "case_id,North,South,West\n" + "".join(scores[case] for case in cases),
            "preferences": "case_id,choice_1\n",
        }

    scores = {"A": "A,0.3,0.3,0.3\n", "B": "B,0.3,0.3,0.3\n"}
    scores |= {
        case: f"{case},{','.join(rng.sample('123456', 3))}\n".replace(",", ",0.") for case in "CDEF"
    }
    workspace = Workspace(str(tmp_path)).fill(settings, **tables("AB", scores))
    workspace.publish()
    workspace.fill(settings, **tables("ABCDEF", scores))
    snapshot = snapshot_of_quarter(workspace.storage, QUARTER, Options(), amending=True)
    batch = prepare(snapshot, VALIDATOR).batch
    lists = [one for length in range(4) for one in itertools.permutations(places, length)]

    def result(given):
        families = tuple(replace(one, choices=given.get(one.case_id, ())) for one in batch.families)
        placement = place(
            with_kept_rows(replace(batch, families=families)), snapshot.settings, "test"
        )
        return dict(zip(batch.cases, batch.names_of(placement.locations), strict=True))

    outcomes = set()
    for _ in range(3):
        truth = {case: tuple(rng.sample(places, 3)) for case in "CDEF"}
        honest = result(truth)
        for case, false in itertools.product(truth, lists):
            got, order = result(truth | {case: false}), [*truth[case], ""]
            assert order.index(got[case]) >= order.index(honest[case])
            outcomes.add(tuple(got.values()))
    assert len({outcome[:2] for outcome in outcomes}) == 1 < len(outcomes)


def test_the_report_counts_the_year_and_names_no_family(local):
    names = [f"FAMILY{number}" for number in range(7)]
    small = {"north": 2, "south": 2}
    published(local, Q1, names[:2], **small)
    published(local, Q2, names[2:5], **small)
    fill(local, Q2, names[2:], withdrawals=withdrawing(names[0]), **small)
    run, _ = local.amend(Q2)
    page = " ".join(run.files["report.html"].decode().split())
    assert "4 families have a place from 2026Q1, 2026Q2, and 1 has withdrawn." in page
    assert "2 families are waiting:</strong> 2 since 2026Q2." in page
    assert "4 seats used, and 0 left for the year." in page
    assert "FAMILY" not in page
