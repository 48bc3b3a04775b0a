import pytest

from refmatch.domain.carryover import Carryover
from refmatch.domain.families import Family, Terms
from refmatch.domain.register import Standing
from refmatch.errors import RefmatchError
from refmatch.placement.safeguard.check import confirm
from refmatch.placement.safeguard.sources import Claims, Sources
from refmatch.settings import parse_settings
from tests.support.tables import read
from tests.support.workspaces import TABLES

GOOD = ["007,North,outcome,", "7,North,choice,2", "A1,South,outcome,", "B2,West,outcome,"]
IN_PERSONS = 'g = 0\n[capacity]\nunit = "persons"'


def placed_earlier(case, seats):
    return Carryover({case: Standing("placed", "2026Q2/v1", "West", seats)})


def deferred_earlier(case, bans=(), **family):
    terms = Terms(Family(case, **family), dict.fromkeys(bans, frozenset()))
    return Carryover({case: Standing("deferred", "2026Q2/v1", terms=terms)}, returning=(case,))


def check(lines, threshold="g = 0.725", carried=None, **changed):
    tables, _ = read(TABLES | changed)
    settings = parse_settings(f"[threshold]\n{threshold}".encode())
    assignments = "\n".join(["case_id,location,basis,choice_rank", *lines]).encode()
    confirm(assignments, Sources(tables, carried or Carryover()), settings, Claims(2_900_001))


@pytest.mark.parametrize(
    ("fault", "lines", "changes"),
    [
        ("one row for each", GOOD[1:], {}),
        ("one row for each", [*GOOD, GOOD[-1]], {}),
        ("over capacity", [*GOOD[:3], "B2,South,outcome,"], {}),
        ("over capacity", [*GOOD[:3], "B2,,outcome,"], {}),
        ("deferred without leave", [*GOOD[:3], "B2,,deferred,"], {}),
        ("ineligible", GOOD, {"eligibility": "case_id,West\nB2,0\n"}),
        ("ineligible", GOOD, {"scores": TABLES["scores"].replace("0.7", "")}),
        ("below g", GOOD, {"threshold": "g = 0.7250001"}),
        ("below g", GOOD, {"threshold": "share_of_max = 1"}),
        ("not at that choice", [GOOD[0], "7,North,choice,1", *GOOD[2:]], {}),
        ("placed by tie", GOOD, {"arrivals": "case_id,tied_location\n007,\n7,\nA1,\nB2,West"}),
        ("placed by override", GOOD, {"overrides": "case_id,location,reason\nB2,North,why"}),
        ("cannot meet its needs", GOOD, {"arrivals": "case_id,needs\n007,\n7,\nA1,\nB2,ramp"}),
        ("ineligible", GOOD, {"carried": deferred_earlier("B2", bans=["West"])}),
        ("meet its needs", GOOD, {"carried": deferred_earlier("B2", needs=frozenset(["ramp"]))}),
        ("already has a place", GOOD, {"carried": placed_earlier("B2", seats=0)}),
        ("over capacity", GOOD, {"carried": placed_earlier("Z9", seats=1)}),
        (
            "over capacity",
            GOOD,
            {"threshold": IN_PERSONS, "arrivals": "case_id\n007\n7\n7\nA1\nB2"},
        ),
    ],
)
def test_each_broken_rule_stops_the_run(fault, lines, changes):
    check(GOOD)
    with pytest.raises(RefmatchError, match=fault):
        check(lines, **changes)
