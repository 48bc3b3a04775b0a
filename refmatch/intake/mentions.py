"""This finds locations in a column that is not read, whether by name, in a remark or by number."""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pandas as pd

from refmatch.domain.spelling import Locations, header_key, plain_text
from refmatch.intake.columns import counts_in, numbers_the_rows, sample
from refmatch.intake.raw_table import RawTable
from refmatch.intake.sizes import USUAL_MOST, names_persons

# Among thousands of surnames a few are also towns, so fewer matches than this are chance.
_BEYOND_CHANCE = 0.1
# Fewer letters than this could be any word or code.
_SHORTEST_NAME = 3
# A cell with this many words in small letters is a remark, and not a person's name.
_REMARK_WORDS = 2


def mentions_location(text: str, known: Locations) -> bool:
    """Say whether a text has a location's name, or its town without the state, among its words."""
    if len(text) >= _SHORTEST_NAME and not text.isdigit() and known.find(text):
        return True
    return _has_a_name(text, known)


def _has_a_name(text: str, known: Locations) -> bool:
    words, names = _words(text), _names_by_first_word(known)
    return any(
        words[at : at + len(name)] == name
        for at, word in enumerate(words)
        for name in names.get(word, ())
    )


def holds_locations(raw: RawTable, at: int) -> bool:
    """Say whether a column gives locations. A word such as "none" counts once, however common."""
    known, cells = raw.context.locations, sample(raw, at, distinct=True)
    if not cells or _repeats_the_location(raw, at):
        return False
    if all(re.fullmatch(r"[\d\s,;|.]+", cell) for cell in cells):
        return _holds_location_numbers(raw, at, cells)
    if all(map(known.find, cells)):
        return True
    if sum(mentions_location(cell, known) for cell in cells) >= _BEYOND_CHANCE * len(cells):
        return True
    remarks = filter(_is_remark, filter(None, set(raw.texts[:, at])))
    return any(_has_a_name(remark, known) for remark in remarks)


def _repeats_the_location(raw: RawTable, at: int) -> bool:
    if "location" not in raw.used:
        return False
    pairs = zip(raw.texts[:, at], raw.column("location"), strict=True)
    return all(raw.context.locations.respelt(cell) == ours for cell, ours in pairs if cell)


def _holds_location_numbers(raw: RawTable, at: int, cells: list[str]) -> bool:
    """Say whether numbers are those of locations. Small ones could as well be counts or levels."""
    known = raw.context.locations
    found = {known.find(piece) for cell in cells for piece in re.split(r"[\s,;|]+", cell) if piece}
    if not found or None in found or names_persons(raw.header[at]):
        return False
    if header_key(raw.title(at)) in map(header_key, raw.context.possible_columns(raw.name)):
        return False  # such as an age, which these settings do not need
    values = counts_in(raw, at)
    if values is None:  # they are lists, such as 3;7
        return True
    if "case_id" not in raw.used or numbers_the_rows(values):
        return False
    by_case = pd.Series(values).groupby(raw.column("case_id")).nunique()
    if by_case.max() != 1:  # members differ, as they do in age
        return False
    if 2 * by_case.sum() <= len(by_case):  # most cases have none, as with a tie
        return True
    numbered = [int(name) for name in known.names if name.isdecimal()] or [0]
    return min(numbered) > USUAL_MOST or (len(found) > 1 and np.nanmax(values) == max(numbered))


def _is_remark(cell: str) -> bool:
    return sum(word.islower() for word in cell.split()) >= _REMARK_WORDS


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+", plain_text(text)))


@lru_cache(maxsize=1)
def _names_by_first_word(known: Locations) -> dict[str, set[tuple[str, ...]]]:
    """Index each name, and the longest part of one such as "Boise, ID" or "CA-San Diego"."""
    names = defaultdict(set)
    for name in known.names:
        for words in (_words(name), _words(max(re.split(r"[,/()-]", name), key=len))):
            if sum(map(str.isalpha, "".join(words))) >= _SHORTEST_NAME:
                names[words[0]].add(words)
    return names
