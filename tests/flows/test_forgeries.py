"""`verify` refuses what no honest run could have stored, even with every hash redone."""

import json
import re
import shutil
import zipfile
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font, PatternFill

from refmatch.archive.publishing import publish
from refmatch.models.store import store_model
from tests.support.workspaces import (
    ARRIVALS,
    MODEL_SETTINGS,
    QUARTER,
    Workspace,
    small_model,
)
from tests.support.years import SETTINGS as DEFERRING
from tests.support.years import published


def hash_of(path):
    return sha256(path.read_bytes()).hexdigest()


def rehash(folder, **changed):
    """Redo a run's manifest for the files that are now in its folder."""
    manifest = json.loads((folder / "manifest.json").read_text()) | changed
    paths = sorted(path for path in folder.rglob("*.*") if path.name != "manifest.json")
    manifest["files"] = {path.relative_to(folder).as_posix(): hash_of(path) for path in paths}
    (folder / "manifest.json").write_text(json.dumps(manifest))


def entries_of(workspace):
    paths = sorted(Path(workspace.address).glob("ledger/*.json"))
    return [json.loads(path.read_text()) for path in paths]


def folder_of(workspace, entry):
    return Path(workspace.address, "runs", entry["quarter"], entry["run_id"])


def rewrite_ledger(workspace, entries):
    previous = None
    for number, entry in enumerate(entries, 1):
        manifest = folder_of(workspace, entry) / "manifest.json"
        links = {"previous_sha256": previous, "manifest_sha256": hash_of(manifest)}
        path = Path(workspace.address, f"ledger/{number:06d}.json")
        path.write_text(json.dumps(entry | links))
        previous = hash_of(path)


def failure(cli, path):
    reply = cli("verify", path)
    assert reply.code == 4, reply
    return reply.err


@pytest.mark.parametrize("format_version", [None, 1], ids=["as written", "said to be format 1"])
def test_a_revision_that_a_later_quarter_had_ruled_out(cli, local, tmp_path, format_version):
    published(local, "2026Q1", "ab")
    fork = Workspace(str(shutil.copytree(local.address, tmp_path / "fork")))
    published(local, "2026Q2", "c")
    published(fork, "2026Q1", "abc", reason="c came early")
    revision = entries_of(fork)[-1]
    shutil.copytree(folder_of(fork, revision), folder_of(local, revision))
    if format_version:
        folder = folder_of(local, revision)
        for name in ("previous.csv", "changes.csv", "assignments.xlsx"):
            (folder / name).unlink()
        rehash(folder, format_version=format_version, version=None, previous_sha256=None)
        revision["format_version"] = format_version
    rewrite_ledger(local, [*entries_of(local), revision])
    assert "publishing would have refused 2026Q1/v2" in failure(cli, local)


def test_a_revision_with_no_reason(cli, local):
    for g in (0, 0.5):
        publish(local.storage, local.fill().finished_run("why", g=Decimal(g)))
    first, second = entries_of(local)
    rehash(folder_of(local, second), reason=None)
    rewrite_ledger(local, [first, second | {"reason": None}])
    assert "say why with --reason" in failure(cli, local)


def test_a_ban_that_ended_with_no_record_of_a_lift(cli, local):
    bans = "case_id,North,South\na,{},1\n"
    published(local, "2026Q1", "a", settings=DEFERRING, south=0, eligibility=bans.format(0))
    published(local, "2026Q2", "a", settings=DEFERRING, eligibility=bans.format(1))
    folder = folder_of(local, entries_of(local)[-1])
    (folder / "lifted.csv").unlink(missing_ok=True)
    rehash(folder)
    rewrite_ledger(local, entries_of(local))
    assert "without lifting it" in failure(cli, local)


def test_cases_left_out_of_the_mean_beside_supplied_scores(cli, local, tmp_path):
    """A model's run leaves B2 out of the mean. Passed off as supplied, all else in it agrees."""
    store_model(local.storage, small_model())
    local.fill(MODEL_SETTINGS + "[sweep]\nlotteries = 0", scores=None, arrivals=ARRIVALS)
    publish(local.storage, local.finished_run())
    folder = shutil.copytree(folder_of(local, entries_of(local)[0]), tmp_path / "run")
    supplied = {f"inbox/{QUARTER}/scores.csv": "0" * 64}
    rehash(folder, model_id=None, raw_inputs=supplied)
    assert "though the scores were supplied" in failure(cli, folder)
    rehash(folder, model_id=small_model().model_id)
    assert "names both a model and a file of scores" in failure(cli, folder)
    (folder / "inputs/unscored.csv").write_text("case_id\nA1\nB2\n")
    rehash(folder, raw_inputs={})
    assert "case A1 is not one that a model left unscored" in failure(cli, folder)


@pytest.fixture(scope="module")
def honest_run(tmp_path_factory):
    workspace = Workspace(str(tmp_path_factory.mktemp("honest"))).fill()
    publish(workspace.storage, workspace.finished_run())
    return folder_of(workspace, entries_of(workspace)[0])


def looks_like_b2(sheet):
    sheet["A2"].number_format = '"B2";"B2";"B2";"B2"'


def blacked_out_by_a_condition(sheet):
    black = PatternFill(bgColor="000000", fill_type="solid")
    sheet.conditional_formatting.add("A2", FormulaRule(formula=["TRUE"], fill=black))


DISGUISES = {
    "number format": looks_like_b2,
    "conditional format": blacked_out_by_a_condition,
    "white text": lambda sheet: setattr(sheet["A2"], "font", Font(color="FFFFFF")),
    "hidden row": lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True),
    "narrow column": lambda sheet: setattr(sheet.column_dimensions["A"], "width", 2),
    "comment": lambda sheet: setattr(sheet["A2"], "comment", Comment("Read as B2", "")),
    "printed header": lambda sheet: setattr(sheet.oddHeader.left, "text", "Send all to West"),
}


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_workbook_that_shows_other_than_it_holds(cli, honest_run, tmp_path, disguise):
    folder = shutil.copytree(honest_run, tmp_path / "run")
    book = openpyxl.load_workbook(folder / "assignments.xlsx")
    DISGUISES[disguise](book["North"])
    book.save(folder / "assignments.xlsx")
    rehash(folder)
    assert "assignments.xlsx" in failure(cli, folder)


def test_verify_lists_the_checks_that_it_made_and_those_that_it_could_not(cli, honest_run):
    def listed(*arguments):
        verdict = cli("verify", *arguments, "--json").json
        return ({one["check"] for one in verdict[key]} for key in ("checks", "not_checked"))

    made, not_made = listed(honest_run)
    assert made == {"hashes", "inputs", "replay", "rules", "workbook", "review"}
    assert {"seed", "sequence", "reference", "true_inputs"} <= not_made
    in_workspace, still_not = listed(honest_run.parents[2], "--literal")
    assert in_workspace - made == {"ledger", "sequence", "carryover", "seed", "reference"}
    assert still_not == {"versions", "models", "noted_hash", "true_inputs", "unreplayed"}
    assert "for the quarter: this needs the workspace" in cli("verify", honest_run).out


def other_strings(parts):
    swapped = parts["xl/sharedStrings.xml"].replace(">007<", ">B2<")
    parts["docProps/app.xml"] = swapped
    for links in ("xl/_rels/workbook.xml.rels", "[Content_Types].xml"):
        parts[links] = re.sub(r'(/xl/|(?<="))sharedStrings.xml', "/docProps/app.xml", parts[links])


def replacing(part, old, new):
    def edit(parts):
        parts[part], count = re.subn(old, new, parts[part])
        assert count

    return edit


@pytest.mark.parametrize(
    "edit",
    [
        other_strings,
        replacing(
            "xl/theme/theme1.xml", "<a:dk1>.*?</a:dk1>", '<a:dk1><a:srgbClr val="FFFFFF"/></a:dk1>'
        ),
        replacing("xl/sharedStrings.xml", "<t>007", f'<t xml:space="preserve">{" " * 40}007'),
    ],
    ids=["links to other strings", "white theme", "padded id"],
)
def test_a_workbook_whose_inner_parts_disguise_a_cell(cli, honest_run, tmp_path, edit):
    folder = shutil.copytree(honest_run, tmp_path / "run")
    with zipfile.ZipFile(folder / "assignments.xlsx") as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    edit(parts)
    with zipfile.ZipFile(folder / "assignments.xlsx", "w") as book:
        for name, text in parts.items():
            book.writestr(name, text)
    rehash(folder)
    assert "could change what a cell shows" in failure(cli, folder)


def test_a_lift_of_a_ban_that_the_run_still_has(cli, local):
    bans = "case_id,North,South\na,0,1\n"
    published(local, "2026Q1", "a", settings=DEFERRING, south=0, eligibility=bans)
    published(local, "2026Q2", "a", settings=DEFERRING)
    folder = folder_of(local, entries_of(local)[-1])
    (folder / "lifted.csv").write_text("case_id,kind,name\na,ban,North\n")
    rehash(folder)
    rewrite_ledger(local, entries_of(local))
    assert "still has the ban" in failure(cli, local)
