import re
import shlex
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

from refmatch.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
EXAMPLES = [
    code for text in PAGES.values() for code in re.findall(r"(?s)```python\n(.*?)```", text)
]


@pytest.mark.parametrize("code", EXAMPLES, ids=range(len(EXAMPLES)))
def test_a_python_examples_own_assertions_hold(code):
    assert "assert" in code
    exec(code, {})


def test_the_settings_page_lists_exactly_the_settings():
    keys = set(Settings().by_key())
    assert set(re.findall(r"(?m)^\| `(\w+\.\w+)` \|", PAGES[ROOT / "docs/commands.md"])) == keys


def test_every_link_leads_to_a_file_and_a_heading():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, file)
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert not anchor or anchor in slugs, (path.name, file, anchor)


def shell_blocks(page):
    return re.findall(r"(?s)```sh\n(.*?)```", PAGES[ROOT / "docs" / page])


def follow(cli, script):
    """Return all that refmatch prints. It runs in this process, which saves starting it often."""
    printed = ""
    for part in re.split(r"(?m)^(refmatch .*)$", script):
        if part.startswith("refmatch "):
            reply = cli(*shlex.split(part, comments=True)[1:])
            stated = re.search(r"# exits with code (\d)", part)
            assert reply.code == (int(stated[1]) if stated else 0), (part, reply.err)
            printed += reply.out + reply.err
        else:
            subprocess.run(["sh", "-ec", part], check=True)
    return printed


@pytest.mark.usefixtures("prefect_server")
def test_the_first_quarter_and_its_backup_work_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (backup,) = (block for block in shell_blocks("operation.md") if "backup" in block)
    printed = follow(cli, "".join([*shell_blocks("first-quarter.md"), backup]))
    for line in (
        "2026Q3 draft",
        "2026Q3/v1 published",
        "0 cases moved, 1 added",
        "Verified: 2 runs",
    ):
        assert line in printed
    assert {"assignments.csv", "assignments.xlsx", "report.html"} < {
        p.name for p in Path("q3").iterdir()
    }


def test_the_answers_to_a_request_work_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "tests/archives/format-2", "agency")
    (retention,) = re.findall(r"(?s)```toml\n(.*?)```", PAGES[ROOT / "docs/data-protection.md"])
    with Path("agency/refmatch.toml").open("a") as settings:
        settings.write(retention)
    printed = follow(cli, "".join(shell_blocks("data-protection.md")))
    assert "Erased the family from:\n  Runs: 2026Q3/v1, 2026Q3/v2" in printed
    assert "size: 2" in Path("007.html").read_text()


def fill_in_as_shown(path, table):
    """Do the officer's part, and hold the workbook's other cells to the page's table."""
    _, _, *shown = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    book = openpyxl.load_workbook(path)
    rows = list(book.active.iter_rows())[-len(shown) :]
    for row, (*proposed, location, reason) in zip(rows, shown, strict=True):
        assert [cell.value for cell in row[:3]] == proposed
        row[3].value, row[4].value = location or None, reason or None
    book.save(path)


@pytest.mark.usefixtures("prefect_server")
def test_the_year_works_as_written_and_prints_what_the_page_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parts = r"(?ms)^```(\w+)\n(.*?)^```|((?:^\|[^\n]*\n)+)"
    printed = ""
    for kind, block, table in re.findall(parts, PAGES[ROOT / "docs/year.md"]):
        if table:
            fill_in_as_shown("year/inbox/2026Q1/overrides.xlsx", table)
        elif kind == "sh":
            printed = follow(cli, block)
        else:
            assert [line for line in block.splitlines() if line not in printed] == []
    assert "Verified: 6 runs" in printed


def side_by_side(block):
    """Cut a block of text into its columns, by the names over them."""
    names, *lines = block.splitlines()
    starts = [found.start() for found in re.finditer(r"\S+", names)]
    spans = zip(starts, [*starts[1:], None], strict=True)
    return {
        name: "".join(f"{cell}\n" for line in lines if (cell := line[start:end].strip()))
        for name, (start, end) in zip(names.split(), spans, strict=True)
    }


def test_the_worked_examples_of_further_limits_give_the_results_shown(cli, tmp_path):
    blocks = re.findall(r"(?s)```text\n([^\n]*result\n.*?)```", PAGES[ROOT / "docs/rules.md"])
    examples = list(map(side_by_side, blocks))
    assert len(examples) == 5
    for number, example in enumerate(examples):
        files, folder = examples[0] | example, tmp_path / str(number)
        expected = files.pop("result").splitlines()
        files["refmatch.toml"] = files.get("refmatch.toml", "") + '[preferences]\nsource = "none"'
        folder.mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        reply = cli("match", folder, "--g", "0", "--seed", "any")
        assert [",".join(line.split(",")[:2]) for line in reply.out.splitlines()[1:]] == expected
