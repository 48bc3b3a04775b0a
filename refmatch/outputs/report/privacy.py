"""These rules keep a page that may be passed around from telling how one family fared."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from refmatch.domain.families import SMALLEST_GROUP
from refmatch.intake.findings import Finding
from refmatch.intake.inbox import OFFICES

# The whole less the groups shown gives the rest. That is one family's result if the rest is one
# family, and if it is two, each of them can work out the other's.
_SMALLEST_REST = 3


def showable(families: Sequence[int]) -> list[bool]:
    """Say which groups may show a figure, given how many families it rests on in each.

    The groups must make up the whole, since a reader can subtract those shown from it.
    """
    shown = [count >= SMALLEST_GROUP for count in families]
    rest = sum(count for count in families if count < SMALLEST_GROUP)
    if 0 < rest < _SMALLEST_REST and any(shown):
        smallest = min(count for count in families if count >= SMALLEST_GROUP)
        shown[families.index(smallest)] = False
    return shown


def without_office_files(findings: Iterable[Finding]) -> Iterator[Finding]:
    """Name only the folder for a file under preferences/, as a family's name may be on the file.

    Every other file that is read is named after its table.
    """
    for finding in findings:
        if finding.file.lower().startswith(OFFICES) and finding.file.lower() != OFFICES:
            where = f"A file in {OFFICES} (`refmatch check` says which)"
            yield replace(finding, file=where, row=None)
        else:
            yield finding
