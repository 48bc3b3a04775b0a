"""The answers of an independent implementation, on real agencies' data."""

from decimal import Decimal

import numpy as np
import pytest

from tests.support.workspaces import rows, shuffled

SETTINGS = [
    *(("hias-2017-cases", setting) for setting in ("g=0", "share=0.9", "share=0.97", "share=1")),
    *(("hias-2017-persons", setting) for setting in ("g=0", "share=0.9", "share=0.97")),
    *(("wpi-2017", setting) for setting in ("share=0.99", "share=1")),
    *(("hias-2017-paced", setting) for setting in ("share=0.9", "share=0.97")),
    ("wpi-2017-paced", "share=0.99"),
    *(("hias-2017-quotas", setting) for setting in ("g=0", "share=0.9", "share=0.97")),
    *(("hias-2017-floors", setting) for setting in ("share=0.9", "share=0.97")),
]


def quarter_of(folder):
    (inbox,) = (path for path in (folder / "inbox").iterdir() if path.is_dir())
    return inbox


def flags(setting):
    return f"--{setting.replace('share', 'share-of-max')}".split("=")


def match(cli, folder, inbox, setting):
    reply = cli("match", inbox, "--config", folder / "refmatch.toml", *flags(setting))
    assert reply.code == 0, reply.err
    assert "undecided" not in reply.err
    return reply.out


def test_every_expected_setting_is_tried(real_data):
    listed = [
        (name, row["setting"])
        for name in dict(SETTINGS)
        for row in rows((real_data / name / "expected/totals.csv").read_text())
    ]
    assert listed == SETTINGS


@pytest.mark.parametrize(("name", "setting"), SETTINGS)
def test_match_gives_the_expected_answers(cli, real_data, name, setting):
    folder = real_data / name
    got = rows(match(cli, folder, quarter_of(folder), setting))
    assert [row["case_id"] for row in got] == sorted(row["case_id"] for row in got)

    got.sort(key=lambda row: int(row["priority"]))
    expected = rows((folder / f"expected/{setting.replace('=', '-')}.csv").read_text())
    assert [
        (row["case_id"], row["basis"], row["location"] if row["basis"] == "choice" else "")
        for row in got
    ] == [tuple(row.values()) for row in expected]
    totals = {row["setting"]: row for row in rows((folder / "expected/totals.csv").read_text())}
    assert sum(Decimal(row["score"] or 0) for row in got) * 10**6 == int(totals[setting]["total"])


@pytest.mark.parametrize("setting", ["g=0", "share=0.9", "share=0.97"])
def test_the_files_as_published_give_the_answers_of_the_clean_ones(cli, real_data, setting):
    folders = (real_data / name for name in ("hias-2017-as-published", "hias-2017-persons"))
    published, clean = (match(cli, folder, quarter_of(folder), setting) for folder in folders)
    assert published == clean


@pytest.mark.usefixtures("prefect_server")
@pytest.mark.parametrize(
    "name",
    [
        name if name == "hias-2017-cases" else pytest.param(name, marks=pytest.mark.soak)
        for name in dict(SETTINGS)
    ],
)
@pytest.mark.parametrize(
    "workspace", ["bucket", pytest.param("local", marks=pytest.mark.soak)], indirect=True
)
def test_run_publishes_what_match_prints(cli, real_data, workspace, tmp_path, name):
    folder = real_data / name
    inbox = quarter_of(folder)
    workspace.copy_from(folder)
    short = "\n[sweep]\npoints = 3\nlotteries = 2\n"
    workspace.write("refmatch.toml", (folder / "refmatch.toml").read_text() + short)
    for expected in rows((folder / "expected/totals.csv").read_text()):
        setting, out = expected["setting"], tmp_path / expected["setting"]
        run = cli("run", workspace, inbox.name, *flags(setting), "--reason", setting, "--json").json
        assert cli("fetch", workspace, run["run"], "--out", out).code == 0
        assert (out / "assignments.csv").read_text() == match(cli, folder, inbox, setting)
        for total in ("best_total", "required_total", "total"):
            assert f'"{total}": {expected[total]}' in (out / "manifest.json").read_text()
    assert match(cli, folder, out / "inputs", setting) == (out / "assignments.csv").read_text()


@pytest.mark.parametrize("name", dict(SETTINGS))
def test_shuffling_rows_and_columns_changes_no_assignment(cli, real_data, tmp_path, name):
    folder = real_data / name
    for seed, path in enumerate(sorted(quarter_of(folder).iterdir())):
        (tmp_path / path.name).write_text(shuffled(path.read_text(), seed))
    expected = match(cli, folder, quarter_of(folder), "share=0.99")
    assert match(cli, folder, tmp_path, "share=0.99") == expected


@pytest.mark.usefixtures("prefect_server")
def test_star_trains_and_runs_from_its_stored_model(cli, real_data, local, tmp_path):
    local.copy_from(real_data / "star")
    model = cli("train", local, "--json").json
    run = cli("run", local, "1985Q3", "--json").json
    assert (run["status"], run["model"], run["cases"]) == ("published", model["model"], 1205)
    assert any("pooled data at 79 locations" in warning for warning in run["warnings"])

    cli("fetch", local, "1985Q3", "--out", tmp_path / "out")
    scores = {row["case_id"]: row for row in rows((tmp_path / "out/inputs/scores.csv").read_text())}
    errors = [
        float(scores[row["case_id"]][row["location"]]) - float(row["reading"])
        for row in rows((real_data / "star/expected/outcomes.csv").read_text())
    ]
    assert np.sqrt(np.mean(np.square(errors))) <= 27.8
