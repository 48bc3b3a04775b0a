"""Untidy files, from the inbox to the archive."""

import json

from refmatch.archive.publishing import publish
from refmatch.models.store import store_model
from tests.support.dialects import as_xlsx
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, QUARTER, SETTINGS, rows, small_model

UNTIDY = as_xlsx(
    [["Seats"], ["Location", "Capacity"], ["North", 2], ["South", 1], ["West", 1], ["Total", 4]]
)


def test_check_lists_what_was_reinterpreted_and_the_run_keeps_it(cli, workspace):
    workspace.fill(capacities=None).write(f"inbox/{QUARTER}/Capacities.xlsx", UNTIDY)
    reply = cli("check", workspace, QUARTER, "--json").json
    assert (reply["valid"], reply["problems"]) == (True, [])
    kept = json.loads(workspace.finished_run().files["validation/reading.json"])
    assert kept["format_version"] == 1
    for notes in (reply["notes"], kept["notes"]):
        assert [(note["row"], note["read_as"]) for note in notes] == [
            (1, None),
            (2, "location"),
            (6, None),
        ]


def test_saving_a_table_another_way_publishes_nothing_new(local, tmp_path):
    publish(local.fill().storage, local.finished_run())
    (tmp_path / f"workspace/inbox/{QUARTER}/capacities.csv").unlink()
    local.write(f"inbox/{QUARTER}/capacities.xlsx", UNTIDY)
    notepad = f'{SETTINGS}[files]\ndecimal = "."\n[aliases]\n"Nörd" = "North"\n'.replace(
        "\n", "\r\n"
    )
    for encoding in ("utf-16", "utf-8-sig", "cp1252"):
        local.write("refmatch.toml", notepad.encode(encoding))
        assert publish(local.storage, local.finished_run()).status == "unchanged"


def test_a_renamed_location_keeps_its_model(local):
    store_model(local.storage, small_model())
    tables = {"scores": None, "arrivals": ARRIVALS, "preferences": "case_id,choice_1\n"}
    before = local.fill(MODEL_SETTINGS, **tables).finished_run().files["inputs/scores.csv"]
    renamed = "location,capacity\nNorthern,2\nSOUTH,1\nWest,1\n"
    local.fill(f'{MODEL_SETTINGS}[aliases]\nNorth = "Northern"\n', capacities=renamed, **tables)
    after = local.finished_run().files["inputs/scores.csv"]
    assert after == before.replace(b"North,South", b"Northern,SOUTH")


def test_a_renamed_location_keeps_its_used_seats_and_a_deferred_cases_ban(local):
    year = f'{SETTINGS}[capacity]\nperiod = "year"\nshortfall = "defer"\n'.replace("0.5", "0")
    local.fill(
        year,
        capacities="location,capacity\nNorth,1\nSouth,0\n",
        scores="case_id,North,South\n=A,1,1\n=B,1,1\n",
        eligibility="case_id,North,South\n=A,1,1\n=B,0,1\n",
        preferences="case_id,choice_1\n=B,South\n",
    )
    publish(local.storage, local.finished_run())
    local.fill(
        f'{year}[aliases]\nNorth = "Upper"\n',
        "2026Q4",
        capacities="location,capacity\nUpper,2\nSOUTH,1\n",
        scores="case_id,Upper,SOUTH\n=B,1,0\n",
        preferences=None,
    )
    files = local.finished_run(quarter="2026Q4").files
    assert [row["used_earlier"] for row in rows(files["seats.csv"])] == ["0", "1"]
    assert files["inputs/eligibility.csv"] == b"case_id,SOUTH,Upper\n'=B,1,0\n"
    assert b"'=B,SOUTH,choice,1" in files["assignments.csv"]
