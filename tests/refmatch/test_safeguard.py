import pytest

from refmatch.errors import RefmatchError
from refmatch.intake.inbox import read_tables
from refmatch.placement.safeguard import confirm
from refmatch.placement.scores import score_cases
from refmatch.settings import parse_settings
from tests.support.workspaces import TABLES

GOOD = ["007,North,outcome,", "7,North,choice,2", "A1,South,outcome,", "B2,West,outcome,"]


def check(lines, threshold="g = 0.725", **changed):
    tables, _ = read_tables({name: text.encode() for name, text in (TABLES | changed).items()})
    settings = parse_settings(f"[threshold]\n{threshold}".encode())
    assignments = "\n".join(["case_id,location,basis,choice_rank", *lines]).encode()
    confirm(assignments, tables, score_cases(tables, None, settings.model), settings, 2_900_001)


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
    ],
)
def test_each_broken_rule_stops_the_run(fault, lines, changes):
    check(GOOD)
    with pytest.raises(RefmatchError, match=fault):
        check(lines, **changes)
