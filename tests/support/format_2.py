"""`python -m tests.support.format_2` makes tests/archives/format-2 afresh: a run and an amendment.

Use it only until a release has stored that format. From then on the archive must stay as it is.
"""

import os
import shutil
from pathlib import Path

from tests.support.erasing import verified
from tests.support.workspaces import QUARTER, TABLES, Workspace

FOLDER = Path(__file__).parents[1] / "archives/format-2"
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


def main():
    os.environ["LOGNAME"] = "operator"  # the account that the ledger records
    shutil.rmtree(FOLDER, ignore_errors=True)
    workspace = Workspace(str(FOLDER))
    workspace.write(
        "SYNTHETIC.txt", "Every person, place and outcome in this workspace is synthetic.\n"
    )
    workspace.fill(SETTINGS, capacities=CAPACITIES, arrivals=ARRIVALS).publish()
    workspace.fill(SETTINGS, capacities=CAPACITIES, **CHANGES)
    workspace.amend(QUARTER, "A cancellation, a late arrival and a move")
    assert verified(workspace).runs == [f"{QUARTER}/v1", f"{QUARTER}/v2"]


if __name__ == "__main__":
    main()
