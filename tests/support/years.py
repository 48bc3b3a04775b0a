"""Quarters of a small synthetic agency, for tests of what one quarter takes from another."""

from refmatch.archive.publishing import publish
from tests.support.publishers import verified_runs
from tests.support.workspaces import rows

SETTINGS = (
    '[threshold]\nshare_of_max = 0.5\n[lottery]\nseed = "test"\n'
    '[sweep]\npoints = 2\nlotteries = 0\n[capacity]\nshortfall = "defer"\n'
)
YEARLY = SETTINGS + 'period = "year"\n'


def fill(workspace, quarter, cases, settings=YEARLY, returning="", north=4, south=8, **tables):
    """Everyone wants the North, which scores higher. Each letter or item is a case."""
    everyone = dict.fromkeys([*cases, *returning])
    plain = {
        "arrivals": "case_id\n" + "".join(f"{case}\n" for case in cases),
        "capacities": f"location,capacity\nNorth,{north}\nSouth,{south}\n",
        "scores": "case_id,North,South\n" + "".join(f"{case},0.6,0.5\n" for case in everyone),
        "preferences": "case_id,choice_1\n" + "".join(f"{case},North\n" for case in cases),
    }
    return workspace.fill(settings, quarter, **plain | tables)


def published(workspace, quarter, cases, reason=None, **tables):
    run = fill(workspace, quarter, cases, **tables).finished_run(reason, quarter)
    publish(workspace.storage, run)
    assert verified_runs(workspace.storage)
    return run


def column(run, name, file="assignments.csv"):
    return {next(iter(row.values())): row[name] for row in rows(run.files[file])}
