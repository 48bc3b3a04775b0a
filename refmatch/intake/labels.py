"""This reads lists of needs and services, as people type them and as forms export them."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from refmatch.domain.spelling import NOTHING, folded, header_key, truth
from refmatch.intake.cases import labels
from refmatch.intake.columns import add_column
from refmatch.intake.raw_table import RawTable

# No need's name has more words than this.
_MOST_WORDS = 12


def read_labels(raw: RawTable, name: str) -> None:
    """Give each label one spelling. Spaces part labels only if that makes every one a service."""
    services = raw.context.services
    raw.rewrite(name, lambda text: None if folded(text) in NOTHING else text, "an empty list")
    written = frozenset().union(*map(labels, set(raw.column(name))))
    spellings = {folded(word): word for word in (*sorted(written), *services)}

    def respelt(text: str) -> str:
        words = {spellings[folded(word)] for word in parted(text, services)}
        return text if words == labels(text) else ";".join(sorted(words))

    raw.rewrite(name, respelt, "a need or service")


def read_boxes(raw: RawTable, name: str) -> None:
    """Put the ticked boxes of a question with several answers, such as needs/ramp, in its list."""
    boxes = _boxes(raw, name)
    if not boxes:
        return
    if name not in raw.used:
        add_column(raw, name, np.full(len(raw.rows), None, object))
    known = raw.context.services.union(*boxes.values())

    @cache
    def joined(text: str | None, *cells: str | None) -> str | None:
        """Return the row's list, or None if its text and its boxes disagree."""
        ticked, unticked = set[str](), set[str]()
        for words, cell in zip(boxes.values(), cells, strict=True):
            if cell:
                (ticked if truth(cell) == "1" else unticked).update(words)
        listed = parted(text, ticked)
        if text and listed != ticked:
            listed = parted(text, known)
            keys = set(map(folded, listed))
            if not keys.issuperset(map(folded, ticked)) or keys & set(map(folded, unticked)):
                return None
        return ";".join(sorted(word for word in listed | ticked if folded(word) not in NOTHING))

    lists = np.array([joined(*row) for row in raw.texts[:, [raw.used[name], *boxes]]], object)
    if (differ := pd.isna(lists)).any():
        problem = "the list and its ticked boxes disagree"
        fix = "Correct one of them, or remove the columns of boxes."
        raw.log.error(problem, fix, **raw.first_of([name], differ))
    raw.column(name)[:] = [text or None for text in lists]
    raw.used |= {f"{name}, box {number}": at for number, at in enumerate(boxes, start=1)}
    titles = ", ".join(map(raw.title, boxes))
    raw.log.note(f"ticked boxes are read as {name}", value=titles, times=len(boxes))


def _boxes(raw: RawTable, name: str) -> dict[int, frozenset[str]]:
    """Find the columns of yes and no that are headed question/answer, each with its answer."""
    question = raw.title(raw.used[name]) if name in raw.used else name
    found = {}
    for at in raw.unused():
        parts = raw.header[at].split("/")
        for cut in range(1, len(parts)):
            if header_key(question) in map(header_key, ("/".join(parts[:cut]), parts[cut - 1])):
                if all(map(truth, filter(None, set(raw.texts[:, at])))):
                    found[at] = labels("/".join(parts[cut:]))
                break
    return found


def parted(text: str | None, known: Iterable[str]) -> set[str]:
    """Split a list at its separators, and at spaces where all the pieces are known labels."""
    by_key = {folded(label): label for label in known}
    return {piece for label in labels(text) for piece in _pieces(label, by_key) or [label]}


def _pieces(label: str, by_key: dict[str, str]) -> list[str] | None:
    """Cover a label's words with the longest known labels, or return None if some are left."""
    words, pieces = label.split(), []
    while words:
        for length in range(min(len(words), _MOST_WORDS), 0, -1):
            if piece := by_key.get(folded(" ".join(words[:length]))):
                break
        else:
            return None
        pieces.append(piece)
        words = words[length:]
    return pieces
