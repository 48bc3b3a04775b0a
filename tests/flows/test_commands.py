"""The commands that need no Prefect server."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from flows.cli import terminal
from refmatch.common.shell import command_line
from refmatch.errors import InfeasibleError, RefmatchError
from tests.support.failing_api import failing_api
from tests.support.machine import free_port
from tests.support.workspaces import QUARTER, SETTINGS, TABLES, rows


def inbox(workspace):
    return Path(workspace.address, "inbox", QUARTER)


def in_new_process(code, **environment):
    command = [sys.executable, "-c", f"import sys; from flows.cli import main; {code}"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_match_prints_the_assignments_and_stores_nothing(cli, local):
    before = local.fill().files(".")
    assert cli("match", inbox(local), "--g", "0.7").out == (
        "case_id,location,basis,choice_rank,score,priority\n"
        "007,North,outcome,,0.900000,2\n"
        "7,North,choice,2,0.500000,1\n"
        "A1,South,outcome,,0.800000,4\n"
        "B2,West,outcome,,0.700000,3\n"
    )
    assert local.files(".") == before


def test_match_without_a_seed_says_how_to_repeat_it(cli, tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    first = cli("match", tmp_path, "--g", "-1")
    seed = re.search(r"--seed (\w+)", first.err)[1]
    assert cli("match", tmp_path, "--g", "-1", "--seed", seed).out == first.out != ""


def test_deferral_goes_by_the_lottery(cli, local):
    settings = SETTINGS + '[capacity]\nshortfall = "defer"'
    local.fill(settings, capacities="location,capacity\nNorth,1\nSouth,1\nWest,0\n")
    placed = rows(cli("match", inbox(local), "--g", "0").out)
    deferred = [row for row in placed if row["basis"] == "deferred"]
    assert sorted((row["priority"], row["location"], row["score"]) for row in deferred) == [
        ("3", "", ""),
        ("4", "", ""),
    ]


def test_lists_close_up_and_are_cut_to_the_cap(cli, local):
    preferences = "case_id,choice_10,choice_2,choice_1\nB2,North,South,\n7,North\n"
    eligibility = "case_id,South\nB2,0\n"
    for cap, expected in ((0, ("choice", "2")), (1, ("outcome", ""))):
        settings = f"{SETTINGS}[preferences]\nmax_choices = {cap}"
        local.fill(settings, preferences=preferences, eligibility=eligibility)
        reply = cli("match", inbox(local), "--g", "0")
        assert (rows(reply.out)[-1]["basis"], rows(reply.out)[-1]["choice_rank"]) == expected
        assert reply.err.count("a choice moves up past a gap") == 3
        assert ("row 2, column choice_10: the list is cut to 1" in reply.err) == bool(cap)


def test_init_gives_a_workspace_that_only_lacks_its_tables(cli, workspace):
    assert cli("init", workspace).code == 0
    assert "missing or empty" in cli("check", workspace, QUARTER).err
    workspace.fill(workspace.storage.read("refmatch.toml"))
    assert cli("check", workspace, QUARTER, "--json").json == {
        "valid": True,
        "problems": [],
        "notes": [],
    }
    assert cli("runs", workspace, "--json").json == []


def test_init_keeps_existing_settings(cli, local):
    assert "Kept" in cli("init", local.fill()).out
    assert local.storage.read("refmatch.toml") == SETTINGS.encode()


def test_check_lists_every_problem(cli, local):
    local.fill(capacities=TABLES["capacities"] + "East,-1", preferences="case_id,choice_1\nZ,North")
    reply = cli("check", local, QUARTER)
    assert reply.code == 2
    assert [line.split(": ")[1] for line in reply.out.splitlines()] == [
        "capacities.csv, row 5, column capacity",
        "preferences.csv, row 2, column case_id",
    ]


def test_the_terminal_shows_a_screenful_and_json_has_everything(cli, local):
    ids = [f"C{n}" for n in range(200)]
    local.fill(
        scores="case_id,North,South,West\n" + "".join(f"{case},0.5,0.6,0.7\n" for case in ids),
        preferences="case_id,choice_1\n" + "".join(f"{case},Town {case}\n" for case in ids),
    )
    checked, matched = cli("check", local, QUARTER), cli("match", inbox(local))
    assert len(checked.out.splitlines()) == 21
    assert len(matched.err.splitlines()) <= 24
    assert "Not shown: 180 more errors." in checked.out
    assert "Not shown: 180 more errors." in matched.err
    assert len(json.loads(cli("check", local, QUARTER, "--json").out)["problems"]) == 200


def test_match_gives_one_warning_for_one_rule(cli, local):
    local.fill(
        eligibility="case_id,North,South,West\n" + "".join(f"x{n},1,1,1\n" for n in range(90))
    )
    reply = cli("match", inbox(local))
    assert (reply.code, reply.err.count("the row is not used")) == (0, 1)
    assert "(first of 90; also in rows 3, 4, 5 and 86 more)" in reply.err


@pytest.mark.parametrize(("kind", "lines"), [(InfeasibleError, 22), (RefmatchError, 101)])
def test_long_details_are_cut_unless_they_may_be_a_traceback(capsys, kind, lines):
    terminal.show_error(kind("It failed.", map(str, range(100))))
    assert len(capsys.readouterr().err.splitlines()) == lines


def test_output_is_utf8_whatever_the_code_page():
    code = "main(['--help']); print('\\u0141\\udc80'); print('\\u0141', file=sys.stderr)"
    done = in_new_process(code, PYTHONIOENCODING="cp1252")
    assert (done.stdout.splitlines()[-1], done.stderr) == ("\u0141\\udc80", "\u0141\n")


def test_a_printed_command_is_quoted_for_its_shell():
    words = ["refmatch", "C:\\My files\\", "--g=0.5", "R&D", 'the "new" list']
    assert command_line(words, "win32") == (
        'refmatch "C:\\My files\\\\" --g=0.5 "R&D" "the ""new"" list"'
    )
    assert command_line(["run", "Your name"], "linux") == "run 'Your name'"


def test_the_demo_never_writes_into_a_real_workspace(cli, local):
    before = local.fill().files(".")
    assert cli("demo", local).code == 2
    assert local.files(".") == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run {} 2026-Q3", "like 2026Q3"),
        ("run {} 2026Q3 --g 0.5 --share-of-max 0.9", "exactly one"),
        ("run {} 2026Q3 --g high", "--g"),
        ("run {} 2026Q3 --g nan", "finite"),
        ("run {} 2026Q3 --nonsense", "--nonsense"),
        ("run {}/typo 2026Q3", "not a workspace"),
        ("runs {}/typo", "not a workspace"),
        ("train {}/typo", "not a workspace"),
        ("match {}/typo", "missing or empty"),
        ("match {}/inbox/2026Q3 --config typo.toml", "Cannot read"),
        ("fetch {} latest --out {}/out", "like 2026Q3"),
        ("nonsense", "nonsense"),
    ],
)
def test_bad_usage_exits_2(cli, local, arguments, message):
    reply = cli(*arguments.replace("{}", local.fill().address).split())
    assert (reply.code, reply.out) == (2, "")
    assert message in reply.err


def test_a_missing_bucket_exits_1(cli, s3_server):
    reply = cli("runs", "s3://absent")
    assert (reply.code, "NoSuchBucket" in reply.err) == (1, True)


def test_a_prefect_api_that_does_not_answer_is_named(local):
    url = f"http://127.0.0.1:{free_port()}/api"
    code = f"sys.exit(main(['run', {local.fill().address!r}, '{QUARTER}']))"
    done = in_new_process(code, PREFECT_API_URL=url)
    assert (done.returncode, url in done.stderr, "Traceback" in done.stderr) == (1, True, False)


@pytest.mark.parametrize(("status", "cause"), [(503, "status 503"), (None, "RemoteProtocolError")])
def test_a_prefect_api_that_fails_later_gives_a_plain_message(local, status, cause):
    code = f"sys.exit(main(['run', {local.fill().address!r}, '{QUARTER}']))"
    with failing_api(status) as url:
        done = in_new_process(code, PREFECT_API_URL=url, PREFECT_CLIENT_MAX_RETRIES="0")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert f"The Prefect API failed during the command ({cause})" in done.stderr


def test_help_imports_nothing_heavy():
    heavy = {"prefect", "great_expectations", "numba", "numpy", "pandas", "boto3"}
    done = in_new_process(f"main(['--help']); print({heavy} & set(sys.modules))")
    assert "Usage: refmatch" in done.stdout
    assert done.stdout.endswith("set()\n")
