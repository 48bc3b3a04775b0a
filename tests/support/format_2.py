"""`python -m tests.support.format_2` makes the archives of format 2 afresh.

Use it only until a release has stored that format. From then on they must stay as they are.
"""

import os
import shutil
from pathlib import Path

from tests.support.erasing import erase, verified
from tests.support.workspaces import QUARTER, TABLES, Workspace

ARCHIVES = Path(__file__).parents[1] / "archives"
ERASED = ARCHIVES.with_name("erased_archives") / "format-2"
SETTINGS = (
    '[threshold]\ng = 0.5\nrule = "paced"\n[lottery]\nseed = "test"\n'
    '[sweep]\npoints = 2\nlotteries = 0\n[capacity]\nunit = "persons"\n'
)
CAPACITIES = "location,capacity,services\nNorth,6,ramp\nSouth,5,\nWest,3,\n"
ARRIVALS = "case_id,size,needs\n007,2,\n7,3,ramp\nA1,1,\nB2,2,\n"
CHANGES = {
    "arrivals": ARRIVALS.replace("B2", "C3"),
    "scores": TABLES["scores"].replace("B2,0.6,0.1,0.7", "C3,0.4,0.6,0.5"),
    "overrides": "case_id,location,reason\nA1,West,A clinic\n",
    "withdrawals": "case_id,reason\nB2,Did not travel\n",
}
LIMITED = {
    "capacities": "location,share\nNorth,2\nSouth,1\nWest,1\n",
    "quotas": "location,counts,minimum,maximum\nNorth,children,,4\nSouth,cases,1,\n",
    "arrivals": (
        "case_id,size,children,origin,linked_to\n"
        "{0},2,1,x,\n{1},2,1,y,\n{2},1,0,x,{3}\n{3},1,0,x,{4}\n"
    ),
    "scores": (
        "case_id,North,South,West\n"
        "{0},0.7,0.7,0.6\n{1},0.5,0.5,0.5\n{2},0.6,0.6,0.6\n{3},0.4,0.4,0.4\n"
    ),
    "preferences": "case_id,choice_1,choice_2\n{0},South,North\n{1},North,South\n",
}
CASES = {"2026Q2": ("D1", "D2", "D3", "D4", ""), QUARTER: ("007", "7", "A1", "B2", "D2")}


def emptied(folder):
    shutil.rmtree(folder, ignore_errors=True)
    workspace = Workspace(str(folder))
    workspace.write(
        "SYNTHETIC.txt", "Every person, place and outcome in this workspace is synthetic.\n"
    )
    return workspace


def make_amended():
    workspace = emptied(ARCHIVES / "format-2")
    workspace.fill(SETTINGS, capacities=CAPACITIES, arrivals=ARRIVALS).publish()
    workspace.fill(SETTINGS, capacities=CAPACITIES, **CHANGES)
    workspace.amend(QUARTER, "A cancellation, a late arrival and a move")
    assert verified(workspace).runs == [f"{QUARTER}/v1", f"{QUARTER}/v2"]


def make_limited():
    workspace = emptied(ARCHIVES / "format-2-limits")
    settings = SETTINGS.replace("g = 0.5", 'g = 0.4\nfloors = "origin"')
    settings += 'period = "year"\nshortfall = "defer"\nbalance = ["origin"]\n'
    for quarter, cases in CASES.items():
        tables = {name: text.format(*cases) for name, text in LIMITED.items()}
        workspace.fill(settings, quarter, **tables).publish(quarter=quarter)
    assert len(verified(workspace).runs) == 2


def make_erased():
    workspace = emptied(ERASED).copy_from(ARCHIVES / "format-2")
    shutil.rmtree(ERASED / "inbox")
    erase(workspace, "A1")


def main():
    os.environ["LOGNAME"] = "operator"  # the account that the ledger records
    make_amended()
    make_limited()
    make_erased()


if __name__ == "__main__":
    main()
