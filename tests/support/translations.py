"""A synthetic translation: the English behind one Arabic letter, under the code for Arabic."""

from expectations.validation import VALIDATOR
from refmatch.pipeline.forms import write_forms
from tests.support.dialects import as_text
from tests.support.workspaces import QUARTER, rows


def translated(workspace, folder, other=None):
    """Fill in the file that `forms` writes, with `other` texts for some keys."""
    write_forms(workspace.storage, QUARTER, folder / "first", None, VALIDATOR)
    english = rows((folder / "first/translations.csv").read_text("utf-8-sig"))
    texts = {row["key"]: "ع " + row["English (en)"].removeprefix("'") for row in english}
    path = folder / "words.csv"
    path.write_bytes(as_text([["key", "Arabic (ar)"], *(texts | (other or {})).items()]))
    return path
