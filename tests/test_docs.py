import re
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
