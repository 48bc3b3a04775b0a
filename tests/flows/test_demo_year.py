"""`refmatch demo --year` tells its story truly, and leaves a workspace that one can go on with."""

import shlex
from itertools import islice

from expectations.validation import VALIDATOR
from refmatch.archive.runs import open_run, run_ledger
from refmatch.examples.starter.demo import SETTINGS, start_demo
from refmatch.examples.starter.year import MOVES, Q1, Q2, WAITS
from refmatch.pipeline.demo_year import play_year
from tests.support.workspaces import Workspace, rows


def test_an_interrupted_year_is_finished_and_moves_only_the_officers_family(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    workspace = Workspace("refmatch-year")
    assert len(list(islice(play_year(workspace.storage, VALIDATOR), 2))) == 2
    reply = cli("demo", "--year")
    assert reply.code == 0, reply.err

    entries = run_ledger(workspace.storage).entries
    runs = {entry.name: open_run(workspace.storage, entry) for entry in entries}
    changes = {
        name: sorted(row["change"] for row in run.rows("changes.csv")) for name, run in runs.items()
    }
    assert list(changes.items()) == [
        ("2026Q1/v1", []),
        ("2026Q1/v2", ["withdrawn"] * 2),
        ("2026Q1/v3", ["added"] * 3),
        ("2026Q2/v1", []),
        ("2026Q2/v2", ["moved"]),
        ("2026Q2/v3", []),
        ("2026Q3/v1", []),
        ("2026Q1/v4", ["withdrawn"]),
        ("2026Q3/v2", ["added", "added", "withdrawn"]),
        ("2026Q4/v1", []),
    ]
    assert runs[f"{Q2}/v2"].rows("changes.csv")[0]["case_id"] == MOVES
    assert [runs[f"{at}/v1"].places[WAITS] for at in (Q1, Q2)] == ["", "Synthetic City C"]

    commands = [shlex.split(line)[1:] for line in reply.out.splitlines() if "  refmatch " in line]
    replies = {words[0]: cli(*words) for words in commands}
    assert [name for name, one in replies.items() if one.code] == []
    statuses = [row["status"] for row in rows(replies["register"].out)]
    assert (statuses.count("placed"), statuses.count("withdrawn"), len(statuses)) == (93, 4, 97)
    assert "Verified: 10 runs" in replies["verify"].out
    assert "Chance could explain that" in replies["outcomes"].out

    # The inbox is as the year left it, and the demo adds nothing when it is given again.
    assert workspace.amend(Q1)[1].status == "unchanged"
    assert list(cli("demo", "--year", "--json").json["reports"]) == list(runs)
    assert run_ledger(workspace.storage).entries == entries
    assert "holds another demo" in cli("demo", workspace).err


def test_the_year_is_not_written_into_a_real_workspace_or_the_other_demo(cli, local, tmp_path):
    plain = Workspace(str(tmp_path / "plain"))
    start_demo(plain.storage, SETTINGS)
    for workspace in (local.fill(), plain):
        before = workspace.files(".")
        assert cli("demo", workspace, "--year").code == 2
        assert workspace.files(".") == before
