"""Before a revision moves families who may have been told, a person at the terminal is asked."""

from refmatch.archive.registers import Outlook
from refmatch.archive.run_folder import RunRecord
from refmatch.common import progress
from refmatch.common.wording import counted, listed
from refmatch.errors import Amend


def is_declined(run: RunRecord, outlook: Outlook) -> bool:
    """Show what a revision costs, and say whether the person answered no. A script is not asked.

    An amendment's moves were each asked for by name, and a reviewer saw those of a draft.
    """
    manifest, changes = run.manifest, outlook.changes
    if manifest.amendment or manifest.review or not manifest.reason:
        return False
    if not (changes and changes.displaced):
        return False
    question = (
        f"This runs the whole lottery of {manifest.quarter} again, and would move "
        f"{counted(changes.displaced, 'case')} from the published place. It differs from the "
        f"published version in {listed(changes.differences)}."
    )
    return not progress.agrees(question, Amend(manifest.quarter))
