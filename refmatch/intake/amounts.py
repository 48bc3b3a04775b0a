"""Numbers as people write them, turned into plain ones. What cannot be is left for the rules."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from refmatch.common.arrays import Mask
from refmatch.common.numbers import PLAIN, UNREADABLE, holds_numbers, is_plain, numbers
from refmatch.domain.schema import MATRICES
from refmatch.domain.spelling import NO_NUMBER, folded, plain_text, truth
from refmatch.intake.formats.grid import Typed
from refmatch.intake.raw_table import RawTable, Texts

_OTHER = {".": ",", ",": "."}
_WRITTEN = {
    mark: re.compile(
        rf"(?P<whole>[+-]?(?:[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{3}}(?P=gap))*\d{{3}}|\d*))"
        rf"(?:[{mark}](?P<part>\d*))?(?P<power>e[+-]?\d{{1,3}})? ?(?P<percent>%?)"
    )
    for mark, other in _OTHER.items()
}
_TWO_READINGS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}\s?%?$"
_PERCENTAGE = "a percentage"

# The decimal mark of the spreadsheets that write each delimiter.
_USUAL_MARK = {",": ".", ";": ","}


def read_numbers(raw: RawTable, groups: Sequence[Sequence[str]], whole: Sequence[str]) -> None:
    """Each group of columns is on one scale. Any cell can show another's decimal mark."""
    names = [name for group in groups for name in group]
    positions = [raw.used[name] for name in names]
    texts = raw.texts[:, positions]
    doubtful = _typed_by_hand(raw, texts, _TWO_READINGS)
    marks = _marks_shown(raw, texts, doubtful) if doubtful.any() else set()
    start = 0
    for group in filter(None, groups):
        part = slice(start, start := start + len(group))
        counts = group[0] in whole
        mark = _decimal_mark(raw, marks, texts[:, part][doubtful[:, part]], counts)
        if mark is None:
            problem = "the number has two readings, with a decimal mark or with thousands"
            fix = 'Set decimal = "." or decimal = "," under [files] in the settings.'
            raw.log.error(problem, fix, **raw.first_of(group, doubtful[:, part]))
            texts[:, part][doubtful[:, part]] = "1"  # so that no rule reports it again
        _read_group(raw, group, texts[:, part], doubtful[:, part], mark or ".", counts)
    raw.texts[:, positions] = texts


def shortest(text: str) -> str | None:
    """One spelling for 30, 30.0 and 3E+01, so that saving a file again changes no run."""
    if text == "NA":
        return None
    if not is_plain(text) or len(text) > 30 or re.search(r"[eE].?\d{3}", text):
        return text
    return f"{Decimal(text).normalize():f}"


def mostly_numbers(column: Texts) -> bool:
    """However they are written."""
    codes, written = pd.factorize(column)
    plain = [_read(text, ".", flags=False, percentages=True)[1] for text in written]
    return holds_numbers(pd.Series(np.array([*plain, None], object)[codes], dtype=object))


def _read_group(
    raw: RawTable, names: Sequence[str], texts: Texts, doubtful: Mask, mark: str, counts: bool
) -> None:
    unusual = pd.notna(texts) & ~_matching(texts, f"^(?:{PLAIN}|NA)$")
    unusual |= doubtful & (mark == ",")
    codes, written = pd.factorize(texts[unusual])
    if raw.name in MATRICES and "#N/A" in set(written):
        problem = "a look-up that found nothing is read as blank, so the case may not go there"
        raw.log.warn(problem, "Check the formula.", **raw.first_of(names, texts == "#N/A"))
    flags = not counts and raw.name != "scores"
    read = [_read(text, mark, flags=flags, percentages=not counts) for text in written]
    for how in dict.fromkeys(how for how, _ in read if how):
        cells = unusual.copy()
        cells[unusual] = np.array([how == other for other, _ in read])[codes]
        example = next(plain for other, plain in read if other == how)
        raw.log.note(how, read_as=example or "", **raw.first_of(names, cells))
    texts[unusual] = np.array([plain for _, plain in read], object)[codes]
    if any(how == _PERCENTAGE for how, _ in read):
        percentages = unusual.copy()
        percentages[unusual] = np.array([how == _PERCENTAGE for how, _ in read])[codes]
        sizes = np.abs(numbers(pd.DataFrame(texts, dtype=object)))
        largest = max(1, sizes[percentages].max())
        if (bare := ~percentages & (sizes > largest) & (sizes != UNREADABLE)).any():
            problem = "a number over 1 stands among percentages, so it has two readings"
            raw.log.error(problem, "Give each its % sign.", **raw.first_of(names, bare))


def _read(text: str, mark: str, *, flags: bool, percentages: bool) -> tuple[str | None, str | None]:
    """How a cell was reinterpreted, if it was, and its new text."""
    is_percentage = "%" in plain_text(text)
    plain = _plain(text, mark) or _plain(text, _OTHER[mark])
    if plain and (percentages or not is_percentage):
        return _PERCENTAGE if is_percentage else "a number" if plain != text else None, plain
    if folded(text) in NO_NUMBER:
        return "a missing number", None
    if flags and (flag := truth(text)):
        return "a yes or no", flag
    return None, text


def _plain(text: str, mark: str) -> str | None:
    """The number that `text` is if `mark` is the decimal mark."""
    if not (match := _WRITTEN[mark].fullmatch(text.lower() if text.isascii() else _narrow(text))):
        return None
    plain = match["whole"].replace(match["gap"] or " ", "")
    plain += (f".{match['part']}" if match["part"] else "") + (match["power"] or "")
    plain = re.sub(r"[^\x00-\x7f]", lambda digit: str(int(digit[0])), plain)
    if not is_plain(plain):
        return None
    return f"{Decimal(plain).scaleb(-2):f}" if match["percent"] else plain


def _narrow(text: str) -> str:
    """A raised digit is a footnote's mark or a power, and must not join the number."""
    raised = any(mark.isdigit() and not mark.isdecimal() for mark in text)
    return text if raised else plain_text(text)


def _decimal_mark(raw: RawTable, shown: set[str], doubtful: Texts, counts: bool) -> str | None:
    """From the settings, or else the table's other numbers, or else the file's delimiter."""
    if mark := raw.context.settings.files.decimal:
        return mark
    if not len(doubtful):
        return "."
    if shown:
        return next(iter(shown)) if len(shown) == 1 else None
    usual = _USUAL_MARK.get(raw.grid.delimiter)
    held = {mark for mark in _OTHER if any(mark in text for text in doubtful)}
    if counts:  # a count has no decimals, but 1.000 could be a formatted 1
        if not usual and len(held) == 1 and not any(text.endswith("000") for text in doubtful):
            return _OTHER[held.pop()]
        return None if usual in held else usual
    return "." if usual == "." and "," not in held else None


def _marks_shown(raw: RawTable, texts: Texts, doubtful: Mask) -> set[str]:
    """By the cells that have one reading."""
    telling = _arrow(texts[_typed_by_hand(raw, texts, "[.,]") & ~doubtful])
    shapes = pc.replace_substring_regex(telling, "[2-9]", "1").unique().to_pylist()
    return {
        mark
        for shape in shapes
        for mark, other in _OTHER.items()
        if _plain(shape, mark) and not _plain(shape, other)
    }


def _typed_by_hand(raw: RawTable, texts: Texts, pattern: str) -> Mask:
    """The matching cells, except those that their file stored as numbers."""
    cells = _matching(texts, pattern)
    if not raw.grid.delimiter:
        cells[cells] = [not isinstance(text, Typed) for text in texts[cells]]
    return cells


def _matching(texts: Texts, pattern: str) -> Mask:
    found = pc.match_substring_regex(_arrow(texts), pattern).fill_null(False)
    return np.array(found.to_numpy(zero_copy_only=False), bool).reshape(texts.shape)


def _arrow(texts: Texts) -> "pa.Array":
    return pa.array(texts.ravel(), pa.large_string())
