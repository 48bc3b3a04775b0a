import re
import shlex
import subprocess
from pathlib import Path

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


@pytest.mark.usefixtures("prefect_server")
def test_the_first_quarter_and_its_backup_work_as_written(cli, tmp_path, monkeypatch):
    """refmatch's own lines run in this process, which saves starting it a dozen times."""
    monkeypatch.chdir(tmp_path)
    (backup,) = (block for block in shell_blocks("operation.md") if "backup" in block)
    printed = ""
    for part in re.split(
        r"(?m)^(refmatch .*)$", "".join([*shell_blocks("first-quarter.md"), backup])
    ):
        if part.startswith("refmatch "):
            reply = cli(*shlex.split(part)[1:])
            assert reply.code == 0, (part, reply.err)
            printed += reply.out
        else:
            subprocess.run(["sh", "-ec", part], check=True)
    for line in ("2026Q3 draft", "2026Q3/v1 published", "2026Q3/v2 published", "Verified: 2 runs"):
        assert line in printed
    assert {"assignments.csv", "assignments.xlsx", "report.html"} < {
        p.name for p in Path("q3").iterdir()
    }
